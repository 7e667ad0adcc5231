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
	// Progress, if set, is told every few hundred users how many have been written.
	Progress func(users int)
}

// Export writes every user, as JSON lines (the default), CSV or a workbook. Each imports back whole,
// and so holds password hashes and TOTP secrets.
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
	case XLSX:
		return exportWorkbook(ctx, w, source)
	default:
		return fmt.Errorf("users are exported as %s, %s or %s, not %q", JSON, CSV, XLSX, format)
	}
	if err := source.each(ctx, write); err != nil {
		return err
	}
	return out.Flush()
}

func (s Source) each(ctx context.Context, write func(u *store.User, record []byte) error) error {
	for query, done := (store.Query{Limit: batchRows}), 0; ; {
		users, err := s.Store.Users(ctx, query)
		if err != nil || len(users) == 0 {
			return err
		}
		for _, u := range users {
			record, err := s.record(ctx, u)
			if err != nil {
				return fmt.Errorf("export user %s: %w", u.ID, err)
			}
			if err := write(u, record); err != nil {
				return err
			}
			query.After = u.ID
		}
		if done += len(users); s.Progress != nil {
			s.Progress(done)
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
