package pages

import (
	"encoding/hex"
	"net/http"
	"time"

	"authflow/flow"
)

// What a browser remembers, so that nobody is asked twice.
const (
	// A passed cookie is named after a state whose code was accepted, and holds the token that followed.
	passedPrefix = "passed-"
	// maxPassedBytes bounds them all together, as proxies refuse long headers.
	maxPassedBytes = 3000

	// A declined cookie is named after a user who said "Not now" to a passkey.
	declinedPrefix   = "declined-"
	declinedLifetime = 30 * 24 * time.Hour
	maxDeclined      = 4
)

func cookieFor(prefix, subject string) string {
	return prefix + hex.EncodeToString(digest(subject)[:6])
}

// worksOnce reports whether an answer would be refused if it were given again.
func worksOnce(answer flow.Answer) bool {
	return answer.Code != "" || answer.RecoveryCode != "" || answer.Check
}

// rememberPassed runs on the page after the code, since the redirect's headers already hold the token once.
func (d *driver) rememberPassed(name string) {
	if name != "" && len(d.token()) <= maxPassedBytes {
		forgetOldest(d.Context, passedPrefix, maxPassedBytes-len(d.token()))
		d.keep(name, d.token(), flow.Lifetime)
	}
}

// sequel returns the token to which this state's code has led before, or "".
func (d *driver) sequel() string {
	if d.token() == "" {
		return ""
	}
	return d.CookieValue(cookieFor(passedPrefix, d.token()))
}

func (d *driver) rememberDeclined(userID string) {
	forgetOldest(d.Context, declinedPrefix, maxDeclined-1)
	d.SetCookie(&http.Cookie{Name: cookieFor(declinedPrefix, userID), Value: "1", MaxAge: int(declinedLifetime.Seconds())}) //nolint:gosec // SetCookie adds the attributes.
}

func (d *driver) hasDeclined(result *flow.Result) bool {
	data, ok := result.Action.Data.(*flow.PasskeyData)
	return ok && data.Skippable && d.CookieValue(cookieFor(declinedPrefix, result.UserID)) != ""
}
