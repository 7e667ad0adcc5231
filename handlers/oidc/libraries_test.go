package oidc_test

import (
	"bufio"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
	"authflow/internal/dev/testkit/tooltest"
)

// visit is jo at an address that an app gave: it signs in if asked to, and returns where the browser ends up.
func visit(browser *servertest.Client, address string) string {
	answer := browser.Get(address)
	if target := answer.Location(); target.Query().Has("x_ref") {
		answer = apptest.Finish(browser, apptest.Flow(browser, "login", target.RawQuery).Identify(jo).Password(servertest.Password))
	}
	return apptest.Destination(answer)
}

func TestGoOIDCAgainstTheBinary(t *testing.T) {
	t.Parallel()
	s := start(t, "", servertest.AsProcess())
	ctx := t.Context()
	provider, err := oidc.NewProvider(ctx, s.URL)
	must(t, err)
	var endpoints struct {
		EndSession string `json:"end_session_endpoint"`
	}
	must(t, provider.Claims(&endpoints))

	for clientID, clientSecret := range map[string]string{"rsa": secret, "spa": ""} {
		browser, verifier := s.Client(t), oauth2.GenerateVerifier()
		config := oauth2.Config{
			ClientID: clientID, ClientSecret: clientSecret, Endpoint: provider.Endpoint(), RedirectURL: apptest.RedirectURI,
			Scopes: []string{oidc.ScopeOpenID, oidc.ScopeOfflineAccess, "email"},
		}
		callback, err := url.Parse(visit(browser, config.AuthCodeURL("st", oidc.Nonce("n"), oauth2.S256ChallengeOption(verifier))))
		must(t, err)
		first, err := config.Exchange(ctx, callback.Query().Get("code"), oauth2.VerifierOption(verifier))
		must(t, err)
		rawIDToken := fmt.Sprint(first.Extra("id_token"))
		idToken, err := provider.Verifier(&oidc.Config{ClientID: clientID}).Verify(ctx, rawIDToken)
		must(t, err)
		must(t, idToken.VerifyAccessToken(first.AccessToken))
		equal(t, "the subject and nonce", idToken.Subject+idToken.Nonce, s.user.ID+"n")

		// This is how an API checks an access token offline.
		_, err = provider.Verifier(&oidc.Config{ClientID: map[string]string{"rsa": s.URL, "spa": "api"}[clientID]}).Verify(ctx, first.AccessToken)
		must(t, err)

		refreshed, err := config.TokenSource(ctx, &oauth2.Token{RefreshToken: first.RefreshToken}).Token()
		must(t, err)
		info, err := provider.UserInfo(ctx, oauth2.StaticTokenSource(refreshed))
		must(t, err)
		equal(t, "userinfo", fmt.Sprintln(info.Subject, info.Email, info.EmailVerified), fmt.Sprintln(s.user.ID, jo, true))

		logout := apptest.Params("id_token_hint", rawIDToken, "post_logout_redirect_uri", byeURI)
		equal(t, "the address after logout", visit(browser, endpoints.EndSession+"?"+logout.Encode()), byeURI)
		_, err = config.TokenSource(ctx, &oauth2.Token{RefreshToken: refreshed.RefreshToken}).Token()
		contains(t, fmt.Sprint(err), "invalid_grant")
	}
}

func TestOpenIDClientAgainstTheBinary(t *testing.T) {
	t.Parallel()
	const folder = "../../testdata/node/openid-client"
	node := tooltest.Find(t, "node")
	if _, err := os.Stat(folder + "/node_modules"); err != nil {
		tooltest.Missing(t, "run npm ci in testdata/node/openid-client")
	}
	s := start(t, "", servertest.AsProcess())

	browser, stderr := s.Client(t), new(strings.Builder)
	app := exec.CommandContext(t.Context(), node, folder+"/app.js", s.URL, "rsa", secret, "https://app.example.com")
	app.Stderr = stderr
	stdin, err := app.StdinPipe()
	must(t, err)
	stdout, err := app.StdoutPipe()
	must(t, err)
	must(t, app.Start())

	lines := bufio.NewScanner(stdout)
	for lines.Scan() && strings.HasPrefix(lines.Text(), s.URL) {
		fmt.Fprintln(stdin, visit(browser, lines.Text()))
	}
	must(t, stdin.Close())
	if err := app.Wait(); err != nil {
		t.Fatalf("%v\n%s", err, stderr)
	}
	equal(t, "the app's last line", lines.Text(), "signed out "+jo)
}
