// Package breach asks Pwned Passwords whether a password is in a known leak. Only five hex digits of its hash leave the server.
package breach

import (
	"cmp"
	"context"
	"crypto/sha1" //nolint:gosec // The service indexes by it.
	"fmt"
	"net/http"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"authflow/internal/base/validate"
	"authflow/internal/outbound/guarded"
)

const (
	service      = "https://api.pwnedpasswords.com"
	timeout      = 3 * time.Second
	prefixDigits = 5
	// maxAnswerBytes leaves room to grow: a range has about 2,000 rows of 40 bytes, more than a client reads by default.
	maxAnswerBytes = 1 << 20
)

// Settings is the section authenticator.password.pwned_passwords.
type Settings struct {
	Enabled bool `mapstructure:"enabled"`
	// URL is that of a mirror.
	URL string `mapstructure:"url"`
	// FailOpen accepts a password that could not be checked.
	FailOpen bool `mapstructure:"fail_open"`
	// PublicOnly is for an address that somebody other than the operator chose.
	PublicOnly bool `mapstructure:"-"`
}

// Check notes what is wrong with the settings.
func (s *Settings) Check(faults *validate.Faults) {
	if s.URL != "" && !guarded.IsSecureURL(s.URL) {
		faults.Addf("authenticator.password.pwned_passwords.url", "must be an https address, such as %s", service)
	}
}

// Has reports whether a password has leaked.
func (s *Settings) Has(ctx context.Context, password string) (bool, error) {
	if !s.Enabled {
		return false, nil
	}
	digest := fmt.Sprintf("%X", sha1.Sum([]byte(norm.NFC.String(password)))) //nolint:gosec // As above.
	address := strings.TrimSuffix(cmp.Or(s.URL, service), "/") + "/range/" + digest[:prefixDigits]
	client := guarded.Client{Timeout: timeout, MaxAnswerBytes: maxAnswerBytes, PublicOnly: s.PublicOnly}
	answer, err := client.Get(ctx, address, http.Header{"Add-Padding": {"true"}})
	if err = cmp.Or(err, answer.Cut); err != nil {
		return false, err
	}
	rows := strings.Fields(string(answer.Body))
	if !answer.Accepted() || len(rows) == 0 {
		return false, fmt.Errorf("the answer has the status %d and %d rows", answer.Status, len(rows))
	}
	for _, row := range rows {
		suffix, count, _ := strings.Cut(row, ":")
		if len(suffix) != len(digest)-prefixDigits {
			return false, fmt.Errorf("the answer has the row %.40q, which is no hash", row)
		}
		if strings.EqualFold(suffix, digest[prefixDigits:]) && count != "0" { // Padding has the count 0.
			return true, nil
		}
	}
	return false, nil
}
