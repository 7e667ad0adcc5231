package importer

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"authflow/crypto"
	"authflow/store"
)

// Source is the tenant whose users are exported.
type Source struct {
	Store *store.Store
	Keys  *crypto.Keys
	Now   func() time.Time
}

// Export writes every user, as JSON lines (the default) or CSV. Both forms import back whole, and so
// both hold password hashes and TOTP secrets.
func Export(ctx context.Context, w io.Writer, source Source, format Format) error {
	// The buffer keeps its first error, which ends the loop below.
	out := bufio.NewWriter(w)
	write := func(_ *store.User, record []byte) error {
		_, err := out.Write(append(record, '\n'))
		return err
	}
	switch format {
	case "", JSON, Authflow:
	case CSV:
		_, _ = out.WriteString(csvHeader())
		write = func(u *store.User, record []byte) error {
			_, err := out.WriteString(csvRow(u, record))
			return err
		}
	default:
		return fmt.Errorf("users are exported as %s or %s, not %q", JSON, CSV, format)
	}

	for query := (store.Query{Limit: batchRows}); ; {
		users, err := source.Store.Users(ctx, query)
		if err != nil {
			return err
		}
		if len(users) == 0 {
			return out.Flush()
		}
		for _, u := range users {
			record, err := source.record(ctx, u)
			if err != nil {
				return fmt.Errorf("export user %s: %w", u.ID, err)
			}
			if err := write(u, record); err != nil {
				return err
			}
			query.After = u.ID
		}
	}
}

// record returns the user's line. It leaves u's TOTP secrets decrypted.
func (s Source) record(ctx context.Context, u *store.User) ([]byte, error) {
	records, err := s.Store.Records(ctx, u.ID, s.Now())
	if err != nil {
		return nil, err
	}
	for _, a := range u.Authenticators {
		if a.TOTP == nil {
			continue
		}
		if a.TOTP.Secret, err = s.Keys.Decrypt(crypto.TOTPSecret, a.TOTP.Secret); err != nil {
			return nil, fmt.Errorf("decrypt a TOTP secret: %w", err)
		}
	}
	e := exportedUser{Authflow: exportVersion, User: *u}
	if len(u.RecoveryCodes) > 0 {
		e.Keys = fingerprint(s.Keys)
	}
	for _, r := range records {
		e.Records = append(e.Records, exportedRecord{Name: r.Name, Data: r.Data, Version: r.Version, ExpiresAt: r.ExpiresAt.UTC()})
	}
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	err = encoder.Encode(e)
	return bytes.TrimSpace(line.Bytes()), err
}
