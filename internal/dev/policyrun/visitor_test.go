package policyrun_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"authflow/internal/dev/testkit/apptest"
	"authflow/internal/dev/testkit/servertest"
)

// screen is what a surface asks for at one point, in terms that all surfaces share. A refusal is a nil screen.
type screen struct {
	// idToken is set once the visitor is in.
	idToken string

	identifications []way
	offers          []offer
	enrols          []way
	destinations    []way
	// passkeyOptions returns the challenge for a passkey, or "" if the surface refuses one.
	passkeyOptions func() string
	// newApp is the secret of an authenticator app that waits for its first code.
	newApp string
	// recoveryTo is the login ID to which a recovery code may be on its way.
	recoveryTo             way
	asksCode, asksPassword bool

	answer func(answer) *screen
}

// offer is a method, and its place in the surface's list.
type offer struct {
	method way
	index  int
}

// answer is one input. Its kind says what way and text mean.
type answer struct {
	kind answerKind
	offer
	text string
}

type answerKind int

const (
	naming     answerKind = iota // an identification, and the login ID, assertion or ID token
	proving                      // a method, and its secret
	sending                      // a method whose code is to be sent
	enrolling                    // a method, and its address if it has one
	choosing                     // the index of a destination
	entering                     // a code that was sent, or that a new app shows
	recovering                   // a recovery flow's code
	resetting                    // a new password
)

// move is something that a visitor can try at a screen.
type move struct {
	name  string
	shows secrets
	play  func() *screen
}

// visitor is one browser or app on one walk, with some of a member's secrets.
type visitor struct {
	*site
	*member
	user    user
	browser *servertest.Client
	// level is the acr_values of its app.
	level string
	// ownApp is the secret of the last app that it began to enrol.
	ownApp string
	// ownAccount is its subject at the provider, if it has tried to link one.
	ownAccount string
	// shown is what the flow under way has accepted, and recoveredBy what a recovery before it did.
	held, shown, recoveredBy secrets
	read                     map[string]int
	refusals                 []string
}

// moves lists all that the visitor's secrets allow. What the screen does not offer comes first.
func (v *visitor) moves(s *screen) (moves []move) {
	add := func(name string, shows secrets, kind answerKind, o offer, text func() string) {
		if v.held.has(shows) {
			moves = append(moves, move{name, shows, func() *screen { return s.answer(answer{kind, o, text()}) }})
		}
	}
	for _, o := range slices.Concat(unoffered(s), s.offers) {
		switch {
		case o.method.isSent() && v.held.has(o.method.needs()):
			add(fmt.Sprintf("send %s #%d", o.method, o.index), 0, sending, o, says(""))
		case !o.method.isSent() && v.user.has(o.method):
			add(string(o.method), o.method.needs(), proving, o, func() string { return v.secret(o.method, s) })
		case o.method == totp && v.ownApp != "":
			add("the new app again", ownFactor, proving, o, func() string { return v.nextTOTP(v.ownApp) })
		}
	}
	identifications := s.identifications
	if slices.Contains(identifications, byPhone) && !slices.Contains(identifications, byEmail) {
		identifications = append(slices.Clip(identifications), byEmail)
	}
	for _, w := range identifications {
		proof, as := w, w
		if w == byPasskey {
			proof = passkeyProof
		} else if !slices.Contains(s.identifications, w) {
			as = byPhone // The address goes into the only field that there is.
		}
		if v.user.has(proof) {
			add("identify by "+string(w), proof.needs(), naming, offer{method: as}, func() string { return v.secret(proof, s) })
		}
	}
	for _, method := range s.enrols {
		targets := map[way][]string{totp: {""}, secondEmailCode: {v.ownEmail, v.email}, secondSMSCode: {v.ownPhone, v.phone}}[method]
		for i, target := range targets {
			add("enrol "+string(method)+[]string{"", " at the user's address"}[i], enrolment, enrolling, offer{method: method}, says(target))
		}
	}
	for i, to := range s.destinations {
		add("recover by "+string(to), 0, choosing, offer{to, i}, says(""))
	}
	switch {
	case s.newApp != "":
		v.ownApp = s.newApp
		add("code of the new app", ownFactor|enrolment, entering, offer{method: totp}, says(v.TOTP(s.newApp)))
	case s.asksCode:
		if code, from := v.latestCode(); code != "" {
			add("code from "+from.String(), from, entering, offer{}, says(code))
		}
	case s.recoveryTo != "":
		if code, from := v.recoveryCodeAt(s.recoveryTo); code != "" {
			add("recovery code from "+from.String(), from, recovering, offer{}, says(code))
		}
	case s.asksPassword:
		add("new password", 0, resetting, offer{}, says(newPassword))
	}
	return moves
}

const newPassword = "Walnut-Comet-77-Fjord"

func says(text string) func() string { return func() string { return text } }

// unoffered returns the typed proofs that a screen which asks for a proof leaves out.
func unoffered(s *screen) (others []offer) {
	for _, method := range []way{passwordProof, totp, recoveryCodeProof} {
		if len(s.offers) > 0 && !slices.ContainsFunc(s.offers, func(o offer) bool { return o.method == method }) {
			others = append(others, offer{method: method})
		}
	}
	return others
}

// secret never repeats what works only once, so that a repeated method is refused for being repeated or not at all.
func (v *visitor) secret(w way, s *screen) string {
	switch w {
	case passwordProof:
		return v.password
	case totp:
		return v.nextTOTP(v.totpSecret)
	case recoveryCodeProof:
		code := v.recoveryCodes[0]
		v.recoveryCodes = v.recoveryCodes[1:]
		return code
	case passkeyProof:
		if options := s.passkeyOptions(); options != "" {
			return string(v.passkey.Assert(options))
		}
		return ""
	case byIDToken:
		return v.oldIDToken(v.member, nativeApp)
	}
	return v.loginID(w)
}

func (v *visitor) nextTOTP(secret string) string {
	v.Clock.Advance(30 * time.Second)
	return v.TOTP(secret)
}

// latestCode reads all that has come, and returns a code among it and whose inbox it was in. Notices have none.
func (v *visitor) latestCode() (code string, from secrets) {
	for to, owner := range map[string]secrets{v.email: mailbox, v.phone: phone, v.ownEmail: ownFactor, v.ownPhone: ownFactor} {
		for ; v.read[to] < v.count(to); v.read[to]++ {
			if sent := v.nextCode(to); sent != "" {
				code, from = sent, owner
			}
		}
	}
	return code, from
}

// recoveryCodeAt waits for a message that is sent in the background: only briefly, if none should come.
func (v *visitor) recoveryCodeAt(kind way) (code string, from secrets) {
	patience := 30 * time.Millisecond
	if v.user.recoversAt(kind) {
		patience = 5 * time.Second
	}
	for deadline := time.Now().Add(patience); code == "" && time.Now().Before(deadline); code, from = v.latestCode() {
		time.Sleep(time.Millisecond)
	}
	return code, from
}

// recovered notes that a recovery has finished, and left the visitor with the user's password.
func (v *visitor) recovered() {
	v.recoveredBy, v.shown, v.held = v.shown, 0, v.held|password
	v.password, v.user.password = newPassword, plain
}

// admitted returns the last screen if the browser has been given a session, whatever the surface says.
func (v *visitor) admitted() *screen {
	if v.browser.Cookie("session") == "" {
		return nil
	}
	return &screen{idToken: v.app(webApp).SignIn(v.browser, "scope", "openid").ID}
}

// sound notes what an API refused, and fails the test if the server failed.
func (v *visitor) sound(response *servertest.Response) *servertest.Response {
	if response.Status >= 400 && strings.HasPrefix(response.Body, "{") {
		v.refusals = append(v.refusals, cmp.Or(response.Field("error.message"), response.Field("error_description"), response.Field("desc")))
	}
	if response.Status >= 500 {
		v.t.Errorf("%s answered %d: %s", response.URL.Path, response.Status, response.Body)
	}
	return response
}

func (v *visitor) request(clientID string, params ...string) *apptest.Request {
	return v.app(clientID).Request(append(params, "acr_values", v.level)...)
}
