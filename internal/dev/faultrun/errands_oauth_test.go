package faultrun_test

import (
	"net/http"
	"slices"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

const (
	shopSecret  = "a-public-secret-of-the-shop"
	deviceGrant = "urn:ietf:params:oauth:grant-type:device_code"

	// refreshGrace is how long a replaced refresh token still works.
	refreshGrace = 15 * time.Second
)

func (r *run) shop(c *servertest.Client) *apptest.App { return apptest.New(r.t, c, "shop", shopSecret) }

func beginDevice(app *apptest.App) *servertest.Response {
	return app.Post("/oauth2/device_authorization", "scope", "openid").ExpectStatus(http.StatusOK)
}

func pollDevice(app *apptest.App, code string) *servertest.Response {
	return app.Post("/oauth2/token", "grant_type", deviceGrant, "device_code", code)
}

// enterUserCode returns the consent page, if the code is right and the browser is signed in.
func enterUserCode(browser *servertest.Client, code string) *servertest.Response {
	action, fields := apptest.FormOn(browser.Get("/device"))
	fields.Set("user_code", code)
	return browser.PostForm(action, fields).Follow()
}

// granted returns nil if the token endpoint refuses for one of the reasons.
func granted(r *servertest.Response, reasons ...string) *apptest.Tokens {
	if slices.Contains(reasons, r.Field("error")) {
		return nil
	}
	return apptest.TokensIn(r)
}

func (e *errand) useAuthorizationCode() {
	e.signUp()
	request := e.shop(e.run.browser()).Request()
	code := request.Code(request.Open(e.browser))
	once(e, authorizationCode, func(c *servertest.Client, _ int) *apptest.Tokens {
		return granted(e.shop(c).Post("/oauth2/token", "grant_type", "authorization_code", "code", code,
			"redirect_uri", apptest.RedirectURI, "code_verifier", request.Verifier), "invalid_grant")
	})
}

func (e *errand) useDeviceCode() {
	e.signUp()
	device := beginDevice(e.shop(e.run.browser()))
	apptest.Decide(e.browser, enterUserCode(e.browser, device.Field("user_code")), "allow")
	once(e, deviceCode, func(c *servertest.Client, _ int) *apptest.Tokens {
		return granted(pollDevice(e.shop(c), device.Field("device_code")), "invalid_grant", "expired_token")
	})
}

// family is the refresh tokens of one grant, by generation.
type family struct {
	tokens  []string
	rotated time.Time
	// doubtful is set from when a request may have replaced or ended the newest, until an answer tells.
	doubtful, ended bool
}

// useRefreshTokens rotates a token twice on every node at once, which the grace allows. Then, at times, a
// thief presents the first while the owner presents the newest. That must end the family, whoever comes first.
func (e *errand) useRefreshTokens() {
	e.signUp()
	f := &family{tokens: []string{e.shop(e.run.browser()).SignIn(e.browser).Refresh}}
	e.promise(func(c *servertest.Client) { e.checkFamily(e.shop(c), f) })
	for range 2 {
		newest, began := f.tokens[len(f.tokens)-1], time.Now()
		f.doubtful = true
		answers := race(e, func(c *servertest.Client, _ int) *servertest.Response { return e.shop(c).Refresh(newest) })
		if time.Since(began) > refreshGrace { // The last to arrive may rightly count as a thief.
			return
		}
		for _, answer := range answers {
			if answer == nil {
				continue
			}
			if next := apptest.TokensIn(answer).Refresh; f.doubtful {
				f.tokens, f.rotated, f.doubtful = append(f.tokens, next), time.Now(), false
				e.count(rotation)
			}
		}
		// A request with no answer may yet arrive, and be two generations late by then.
		if slices.Contains(answers, nil) {
			return
		}
	}
	if e.dice.IntN(4) > 0 {
		e.stealRefreshToken(f)
	}
}

func (e *errand) stealRefreshToken(f *family) {
	f.doubtful = true
	answers := race(e, func(c *servertest.Client, i int) *servertest.Response {
		return e.shop(c).Refresh(f.tokens[min(2*i, 2)])
	})
	if answers[0] == nil {
		return
	}
	answers[0].ExpectField("error", "invalid_grant")
	f.ended = true
	e.count(reuse)
	for _, answer := range answers[1:] {
		if answer != nil && granted(answer, "invalid_grant") != nil {
			f.tokens = append(f.tokens, answer.Field("refresh_token"))
		}
	}
}

// checkFamily asks by introspection, which ends nothing, until the grace is over.
func (r *run) checkFamily(app *apptest.App, f *family) {
	newest := len(f.tokens) - 1
	for generation, token := range f.tokens {
		switch active := app.Introspect(token).ExpectStatus(http.StatusOK).Field("active") == "true"; {
		case active && (f.ended || generation < newest):
			r.t.Errorf("generation %d of %d of a refresh token is live again; its family was ended: %t", generation, newest, f.ended)
		case !active && generation == newest && !f.ended && !f.doubtful:
			r.t.Errorf("generation %d of a refresh token was given out, and is lost", generation)
		}
	}
	if newest > 0 && time.Since(f.rotated) > refreshGrace+time.Second {
		f.doubtful = true
		app.Refresh(f.tokens[newest-1]).ExpectField("error", "invalid_grant")
		r.count("refresh tokens refused after the grace")
	}
}
