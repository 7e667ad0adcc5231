package view

import (
	"encoding/base64"
	"errors"
	"net/http"
	"net/url"

	"authflow/crypto"
	"authflow/handlers"
	"authflow/internal/wire/fault"
)

const (
	browserCookie = "browser"
	browserIDSize = 26
	csrfField     = "csrf_token"

	purposeCSRF crypto.Purpose = "csrf"
)

var errForeignForm = errors.New("the form was not served to this browser")

// Browser returns a random value that only this browser holds, and gives it one if it has none.
func (v *View) Browser() string {
	if v.browser == "" {
		v.browser = v.CookieValue(browserCookie)
	}
	if len(v.browser) != browserIDSize {
		v.browser = crypto.RandomText(browserIDSize)
		v.SetCookie(&http.Cookie{Name: browserCookie, Value: v.browser}) //nolint:gosec // SetCookie adds the attributes.
	}
	return v.browser
}

// Form returns a form that ReadForm will accept from this browser alone.
func (v *View) Form(action string, buttons ...Button) *Form {
	return &Form{Action: action, Hidden: url.Values{csrfField: {csrfToken(v.Context, v.Browser())}}, Buttons: buttons}
}

func csrfToken(c *handlers.Context, browser string) string {
	mac := c.Tenant.Keys.MAC(purposeCSRF, browser)
	return base64.RawURLEncoding.EncodeToString(mac[:16])
}

// ReadForm returns the fields of a form that View.Form made for this browser.
func ReadForm(c *handlers.Context) (url.Values, error) {
	form, err := c.ReadForm()
	if err == nil {
		err = CheckForm(c, form)
	}
	if err != nil {
		return nil, err
	}
	return form, nil
}

// CheckForm refuses fields that are not those of a form which View.Form made for this browser.
func CheckForm(c *handlers.Context, form url.Values) error {
	// A sibling host can plant a cookie whose token it knows, but cannot choose this header.
	site := c.Request().Header.Get("Sec-Fetch-Site")
	browser := c.CookieValue(browserCookie)
	if site == "cross-site" || site == "same-site" || browser == "" || !crypto.Equal(form.Get(csrfField), csrfToken(c, browser)) {
		return fault.New(fault.Forbidden, "the form's CSRF token is missing or wrong").Because(errForeignForm)
	}
	return nil
}
