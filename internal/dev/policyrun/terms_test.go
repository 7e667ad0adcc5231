package policyrun_test

import (
	"encoding/json"
	"fmt"
	"math/bits"
	"slices"
	"strings"
)

// secrets is a set of what a visitor holds, or has shown.
type secrets uint

const (
	password secrets = 1 << iota
	mailbox
	phone
	app
	recoveryCode
	passkey
	provider
	idToken
	// Anyone can enrol a second factor, and can bring an app or address of their own for it.
	enrolment
	ownFactor

	anyones    = enrolment | ownFactor
	allSecrets = ownFactor<<1 - 1
)

func (s secrets) has(other secrets) bool { return s&other == other }

// factors counts what is separate, and proves something.
func (s secrets) factors() int { return bits.OnesCount(uint(s &^ (idToken | enrolment))) }

func (s secrets) String() string {
	var held []string
	for i, name := range strings.Split("password,mailbox,phone,app,recovery code,passkey,provider,ID token,enrolment,own factor", ",") {
		if s.has(1 << i) {
			held = append(held, name)
		}
	}
	return "{" + strings.Join(held, ", ") + "}"
}

// way is an identification or a method, as the configuration spells it.
type way string

const (
	byEmail    way = "email"
	byPhone    way = "phone"
	byPasskey  way = "passkey"
	byProvider way = "oauth"
	byIDToken  way = "id_token"

	passwordProof     way = "primary_password"
	emailCode         way = "primary_oob_otp_email"
	smsCode           way = "primary_oob_otp_sms"
	passkeyProof      way = "primary_passkey"
	totp              way = "secondary_totp"
	secondEmailCode   way = "secondary_oob_otp_email"
	secondSMSCode     way = "secondary_oob_otp_sms"
	recoveryCodeProof way = "recovery_code"
)

var (
	firstFactors  = []way{passwordProof, emailCode, smsCode, passkeyProof}
	secondFactors = []way{totp, secondEmailCode, secondSMSCode}

	secretOf = map[way]secrets{
		passwordProof: password, emailCode: mailbox, secondEmailCode: mailbox, smsCode: phone, secondSMSCode: phone,
		totp: app, recoveryCodeProof: recoveryCode, passkeyProof: passkey, byProvider: provider, byIDToken: idToken,
	}
)

func (w way) needs() secrets       { return secretOf[w] }
func (w way) isLoginID() bool      { return w == byEmail || w == byPhone }
func (w way) isSecondFactor() bool { return slices.Contains(secondFactors, w) }
func (w way) backsUp() bool        { return w.isSecondFactor() || w == recoveryCodeProof }
func (w way) isSent() bool         { return w.needs() == mailbox || w.needs() == phone }

type passwordKind string

const (
	noPassword passwordKind = "no"
	plain      passwordKind = "plain"
	prehashed  passwordKind = "prehashed"
)

// user is what an account holds. It has one mailbox and one phone, which second-factor codes go to as well.
type user struct {
	password passwordKind
	// verified is among byEmail and byPhone, and holds is all else that has allows.
	verified, holds []way
}

func (u user) has(w way) bool {
	switch w {
	case byEmail, emailCode, byIDToken:
		return true
	case smsCode:
		return u.has(byPhone)
	case passwordProof:
		return u.password != noPassword
	}
	return slices.Contains(u.holds, w)
}

func (u user) hasSecondFactor() bool { return slices.ContainsFunc(u.holds, way.isSecondFactor) }

func (u user) recoversAt(loginID way) bool {
	return u.has(loginID) && (len(u.verified) == 0 || slices.Contains(u.verified, loginID))
}

func (u user) String() string {
	return fmt.Sprintf("%s password, email, %v, verified %v", u.password, u.holds, u.verified)
}

type step struct {
	Type      string   `json:"type"`
	Optional  bool     `json:"optional,omitempty"`
	Enrols    bool     `json:"enrollment_allowed,omitempty"`
	Enumerate bool     `json:"enumerate_destinations,omitempty"`
	OneOf     []branch `json:"one_of,omitempty"`
}

type branch struct {
	Identification way      `json:"identification,omitempty"`
	Authentication way      `json:"authentication,omitempty"`
	Linking        *linking `json:"account_linking,omitempty"`
	Steps          []step   `json:"steps,omitempty"`
}

// linking names the login by which a signup's branch links.
type linking struct {
	OAuth []linkingRule `json:"oauth"`
}

type linkingRule struct {
	Name  string `json:"name"`
	Login string `json:"login_flow"`
}

func identify(ways ...way) step {
	s := step{Type: "identify"}
	for _, w := range ways {
		s.OneOf = append(s.OneOf, branch{Identification: w})
	}
	return s
}

func authenticate(methods ...way) step {
	s := step{Type: "authenticate"}
	for _, method := range methods {
		s.OneOf = append(s.OneOf, branch{Authentication: method})
	}
	return s
}

func (s step) secondFactors() (methods []way) {
	for _, b := range s.OneOf {
		if b.Authentication.isSecondFactor() {
			methods = append(methods, b.Authentication)
		}
	}
	return methods
}

type definition struct {
	Name  string `json:"name"`
	Steps []step `json:"steps"`
}

const defaultFlow, linkingFlow = "default", "linking"

func written(flows []definition, name string) []step {
	if i := slices.IndexFunc(flows, func(f definition) bool { return f.Name == name }); i >= 0 {
		return flows[i].Steps
	}
	return nil
}

// namesOf includes the default flow, which always exists.
func namesOf(flows []definition) []string {
	names := []string{defaultFlow}
	for _, f := range flows {
		if f.Name != defaultFlow {
			names = append(names, f.Name)
		}
	}
	return names
}

const (
	disabled = "disabled"
	ifExists = "if_exists"
	required = "required"
)

// tenant is the settings that bear on who gets in. Its JSON is the section authentication_flow.
type tenant struct {
	identifications, primaries, secondaries []way
	mode                                    string
	recovers, recoveryCodes                 bool
	// demand is an amr value that a hook asks for at an event. linksBy is the login that a signup links by.
	demand, event, linksBy string

	Signups    []definition `json:"signup_flows,omitempty"`
	Logins     []definition `json:"login_flows,omitempty"`
	Reauths    []definition `json:"reauth_flows,omitempty"`
	Recoveries []definition `json:"account_recovery_flows,omitempty"`
}

func (t *tenant) loginIDs() []way {
	return slices.DeleteFunc(slices.Clone(t.identifications), func(w way) bool { return !w.isLoginID() })
}

// String is the tenant's part of the configuration file.
func (t *tenant) String() string {
	identities, keys := []way{"login_id"}, []way{}
	for _, w := range t.identifications {
		if w.isLoginID() {
			keys = append(keys, "{type: "+w+"}")
		} else {
			identities = append(identities, w)
		}
	}
	flows, _ := json.Marshal(t) // Plain data always marshals.
	return fmt.Sprintf(`authentication:
  identities: %s
  primary_authenticators: %s
  secondary_authenticators: %s
  secondary_authentication_mode: %s
  recovery_code: {disabled: %t}
identity: {login_id: {keys: %s}}
forgot_password: {enabled: %t}
authentication_flow: %s
`, list(identities, ""), list(t.primaries, "primary_"), list(t.secondaries, "secondary_"), t.mode, !t.recoveryCodes,
		list(keys, ""), t.recovers, strings.NewReplacer(`"`, "", ":", ": ", ",", ", ").Replace(string(flows)))
}

func list(ways []way, prefix string) string {
	var names []string
	for _, w := range ways {
		names = append(names, strings.TrimPrefix(string(w), prefix))
	}
	return "[" + strings.Join(names, ", ") + "]"
}
