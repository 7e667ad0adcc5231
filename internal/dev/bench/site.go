package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"authflow/internal/cli"
	"authflow/internal/tenant"
	"authflow/store"
)

const (
	publicHost = "localhost"
	password   = "a benchmark password"

	commonSettings = "rate_limits: {disabled: true}\nauthentication: {identities: [login_id, passkey]}\n"

	clientID   = "app"
	withClient = `oauth: {clients: [{client_id: ` + clientID + `, x_application_type: spa, redirect_uris: ["https://app.example.com/"]}]}`

	usersPerCommit = 2000
)

// site is an installation with its users. Each has a name, an address, a password, a passkey and a session.
type site struct {
	addr    string
	dataDir string
	environ []string
	users   int
	cookies []string
	passkey *passkey
	// refreshToken is the first user's newest, if the site has a client.
	refreshToken string
}

func emailOf(user int) string { return "user" + strconv.Itoa(user) + "@example.com" }

func nameOf(user int) string {
	given, family := []string{"José", "Anna", "Mohammed", "Renée", "Wei"}, []string{"García", "Müller", "Richardson", "Nguyễn", "Kowalski", "Okafor", "Lee"}
	return given[user%len(given)] + " " + family[user%len(family)]
}

// install makes a site with the default settings, but for passkeys and the per-IP limits.
func (b *bench) install(ctx context.Context, name string, users int, database, settings string) (_ *site, err error) {
	fmt.Fprintf(os.Stderr, "making %d users\n", users)
	config, dataDir := filepath.Join(b.dir, name+".yaml"), filepath.Join(b.dir, name)
	if err := os.WriteFile(config, []byte(commonSettings+settings), 0o600); err != nil {
		return nil, err
	}
	s := &site{users: users, dataDir: dataDir, environ: []string{
		"AUTHFLOW_CONFIG=" + config,
		"AUTHFLOW_DATA_DIR=" + dataDir,
		"AUTHFLOW_DATABASE_URL=" + database,
		"AUTHFLOW_HTTP_LISTEN=127.0.0.1:0",
		"AUTHFLOW_HTTP_PUBLIC_ORIGIN=http://" + publicHost,
		"AUTHFLOW_ADMIN_API_KEYS=" + adminKey,
	}}
	if s.passkey, err = newPasskey(); err != nil {
		return nil, err
	}
	installation, err := cli.Open(ctx, cli.Process{Environ: s.environ, Stdout: io.Discard, Stderr: os.Stderr, Now: time.Now})
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, installation.Close()) }()
	t, err := installation.Tenant(tenant.DefaultID)
	if err != nil {
		return nil, err
	}
	if err := s.populate(ctx, t); err != nil {
		return nil, err
	}
	return s, s.signInToClient(ctx, t)
}

func (s *site) signInToClient(ctx context.Context, t *tenant.Tenant) error {
	client := t.OAuth.Client(clientID)
	if client == nil {
		return nil
	}
	visit, err := t.Sessions.OpenCookie(ctx, strings.TrimPrefix(s.cookies[0], "session="))
	if err != nil {
		return err
	}
	tokens, err := t.OAuth.Issue(ctx, client, visit.Session, "openid offline_access")
	if err == nil {
		s.refreshToken = tokens.RefreshToken
	}
	return err
}

func (s *site) populate(ctx context.Context, t *tenant.Tenant) error {
	hashed, err := t.Flows.HashNewPassword(ctx, nil, store.PrimaryPassword, password)
	for first := 0; first < s.users && err == nil; first += usersPerCommit {
		err = t.Store.Write(ctx, func(tx *store.Tx) error {
			for i := first; i < min(first+usersPerCommit, s.users); i++ {
				user := &store.User{ID: uuid.Must(uuid.NewV7()).String(), CreatedAt: time.Now().UTC()}
				user.Profile.Name = nameOf(i)
				user.Identities = []store.Identity{{Type: store.ByEmail, Key: emailOf(i), Value: emailOf(i), Verified: true}}
				t.Flows.Enrol(user, hashed)
				t.Flows.Enrol(user, &store.Authenticator{
					Method: store.PrimaryPasskey, Passkey: &store.Passkey{CredentialID: credentialID(i), PublicKey: s.passkey.publicKey},
				})
				cookie, err := t.Sessions.SealCookie(t.Sessions.Begin(user, []store.Method{store.PrimaryPassword}))
				if err = errors.Join(err, tx.CreateUser(ctx, user)); err != nil {
					return err
				}
				s.cookies = append(s.cookies, "session="+cookie)
			}
			return nil
		})
	}
	return err
}

// warm reads the site's files into the kernel's cache. Some virtual machines drop pages
// that lie idle for a minute, and a round would then measure their disk.
func (s *site) warm() error {
	files, err := os.ReadDir(s.dataDir)
	if err != nil {
		return err
	}
	for _, entry := range files {
		file, err := os.Open(filepath.Join(s.dataDir, entry.Name()))
		if err != nil {
			return err
		}
		_, err = io.Copy(io.Discard, file)
		if err := errors.Join(err, file.Close()); err != nil {
			return err
		}
	}
	return nil
}
