package view

import (
	"errors"
	"math"
	"net/http"
	"strconv"
	"time"

	"authflow/flow"
	"authflow/handlers"
	"authflow/internal/wire/fault"
)

// voidedCodeBucket is how the flow API says that wrong guesses have used a code up.
const voidedCodeBucket = "TrackFailedOTPAttemptBucket"

// Error answers with a page that says what went wrong. It suits Surface.RenderError.
func Error(c *handlers.Context, err error) error {
	v := New(c)
	return v.Fail(err, Button{Label: v.Text("error.home"), URL: c.URL("/")})
}

// Fail answers with a page that says what went wrong, and offers a way on.
func (v *View) Fail(err error, onward Button) error {
	refusal := v.Refuse(err)
	page := &Page{
		Name: "error", Icon: "alert", Title: v.Text("error.title"), Lead: v.Explain(refusal.Error),
		Forms: []*Form{LinkButton(onward)},
	}
	switch {
	case refusal.Internal():
		page.Template, page.Data = "refusal.html", Refusal{Code: refusal.TrackingID, Description: refusal.Message}
	case refusal.Reason == fault.BadRequest || refusal.Reason == fault.Invalid || refusal.Reason == fault.TooLarge:
		page.Template, page.Data = "refusal.html", Refusal{Code: string(refusal.Reason), Description: refusal.Message}
	}
	return v.Render(refusal.Status, page)
}

// Explain puts a refusal in plain words, as far as its reason and kind tell.
func (v *View) Explain(refusal *fault.Error) string {
	key := "error." + string(refusal.Reason)
	switch {
	case errors.Is(refusal, errForeignForm):
		return v.Text("error.foreign_form")
	case refusal.Info.BucketName == voidedCodeBucket:
		return v.Text("code.voided") // No wait brings it back.
	case refusal.Status == http.StatusTooManyRequests:
		return v.tryLater(max(refusal.RetryAfter, refusal.Info.Until.Sub(v.Tenant.Now())))
	case refusal.Reason == fault.DisabledUser && refusal.Info.DisabledReason != "":
		return v.Text(key+".reason", "reason", refusal.Info.DisabledReason)
	case refusal.Reason == fault.HookDisallowed && refusal.Info.Reasons[0].String() != "":
		return refusal.Info.Reasons[0].String()
	case errors.Is(refusal, flow.ErrBotProofMissing):
		return v.Text("error.bot_check")
	case len(refusal.Info.Causes.Password) > 0:
		return v.TextOr("error."+refusal.Info.Causes.Password[0].Name, v.Text(key))
	case refusal.Internal():
		return v.TextOr(key, v.Text("error.server"))
	}
	return v.TextOr("error."+refusal.Info.Cause.Kind, v.TextOr(key, v.Text("error.request")))
}

func (v *View) tryLater(wait time.Duration) string {
	if wait <= time.Minute {
		return v.Text("error.wait.moment")
	}
	return v.Text("error.wait.minutes", "minutes", strconv.Itoa(int(math.Ceil(wait.Minutes()))))
}

// Refusal is an OAuth error that cannot be sent back to the app.
type Refusal struct {
	// Code and Description are for the app's developer, and are not translated.
	Code, Description string
	Languages         string
}

// OAuthError answers 400 with a page that shows the refusal.
func OAuthError(c *handlers.Context, refusal Refusal) error {
	v := New(c, refusal.Languages)
	return v.Render(http.StatusBadRequest, &Page{
		Name: "error", Icon: "alert", Title: v.Text("error.app.title"), Lead: v.Text("error.app.lead"),
		Template: "refusal.html", Data: refusal,
	})
}
