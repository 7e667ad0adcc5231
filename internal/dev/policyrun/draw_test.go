package policyrun_test

import (
	"math/rand/v2"
	"slices"
)

// dice draw tenants, users and visitors. Every tenant is one that the server must accept.
type dice struct{ *rand.Rand }

func (d dice) chance(percent int) bool { return d.IntN(100) < percent }

func oneOf[T any](d dice, items ...T) T { return items[d.IntN(len(items))] }

// some returns from one to most of the ways, in any order.
func (d dice) some(most int, ways ...way) (drawn []way) {
	for _, i := range d.Perm(len(ways))[:1+d.IntN(min(most, len(ways)))] {
		drawn = append(drawn, ways[i])
	}
	return drawn
}

// each keeps each way with the same chance.
func (d dice) each(percent int, ways ...way) []way {
	return slices.DeleteFunc(slices.Clone(ways), func(way) bool { return !d.chance(percent) })
}

func (d dice) tenant() *tenant {
	t := &tenant{
		identifications: append([]way{byEmail}, d.each(40, byPhone, byPasskey, byProvider)...),
		secondaries:     d.some(2, secondFactors...),
		mode:            oneOf(d, disabled, ifExists, ifExists, required, required),
		recovers:        d.chance(60),
		recoveryCodes:   d.chance(80),
	}
	for slices.ContainsFunc(t.loginIDs(), func(w way) bool { return len(t.primariesFor(w)) == 0 }) {
		t.primaries = d.some(3, firstFactors...)
	}
	t.Signups = d.flows(d.signup)
	t.Logins = d.flows(func() []step { return d.login(t) })
	t.Reauths = d.flows(func() []step { return append([]step{identify(byIDToken)}, d.proofs(1)...) })
	t.Recoveries = d.flows(func() []step { return d.recovery(t) })
	return t
}

// extend adds hooks and linking to some tenants.
func (d dice) extend(t *tenant) {
	if d.chance(30) {
		t.demand = oneOf(d, "mfa", "mfa", "x_secondary_totp", "x_secondary_totp", "pwd", "otp", "sms", "x_passkey")
		t.event = "authentication." + oneOf(d, "pre_initialize", "post_identified", "pre_authenticated")
	}
	if d.chance(50) {
		t.linksBy = oneOf(d, namesOf(t.Logins)...)
		first := identify(byProvider)
		first.OneOf[0].Linking = &linking{[]linkingRule{{"mail", t.linksBy}}}
		t.Signups = append(t.Signups, definition{linkingFlow, []step{first}})
	}
}

func (d dice) flows(draw func() []step) (flows []definition) {
	for _, name := range oneOf(d, nil, []string{defaultFlow}, []string{defaultFlow}, []string{"other"}, []string{defaultFlow, "other"}) {
		flows = append(flows, definition{name, draw()})
	}
	return flows
}

// signup matters for the second factors that it enrols.
func (d dice) signup() []step {
	steps := []step{identify(byEmail), authenticate(passwordProof), authenticate(d.some(2, secondFactors...)...)}
	steps[1].Type, steps[2].Type = "create_authenticator", "create_authenticator"
	return steps[:oneOf(d, 2, 3, 3)]
}

func (d dice) login(t *tenant) []step {
	first := identify(d.some(3, append(t.loginIDs(), byPasskey, byProvider)...)...)
	if d.chance(70) && !slices.ContainsFunc(first.OneOf, func(b branch) bool { return b.Identification == byEmail }) {
		first.OneOf[0].Identification = byEmail
	}
	if d.chance(40) {
		return append([]step{first}, d.enrolling(d.proofs(0))...)
	}
	for i, b := range first.OneOf {
		if b.Identification.isLoginID() {
			first.OneOf[i].Steps = d.enrolling(d.proofs(0))
		}
	}
	return append([]step{first}, d.enrolling(d.further(1))...)
}

func (d dice) recovery(t *tenant) []step {
	steps := []step{
		identify(d.some(2, t.loginIDs()...)...), {Type: "select_destination", Enumerate: d.chance(40)}, {Type: "verify_account_recovery_code"},
	}
	return slices.Concat(steps, d.further(1), []step{{Type: "reset_password"}})
}

// proofs returns steps of which one cannot be skipped.
func (d dice) proofs(depth int) []step {
	firm := d.nested(authenticate(d.some(2, append(firstFactors, passwordProof, emailCode)...)...), depth)
	if d.chance(10) {
		return append(d.further(depth), firm)
	}
	return append([]step{firm}, d.further(depth)...)
}

// further returns the steps that may follow a proof. The deeper they stand, the fewer there are.
func (d dice) further(depth int) (steps []step) {
	for len(steps) < 2 && d.chance([]int{75, 30, 10, 0}[depth]/(1+2*len(steps))) {
		methods := d.some(2, secondFactors...)
		switch {
		case d.chance(25):
			methods = d.some(2, append(firstFactors, passwordProof, emailCode)...)
		case d.chance(20):
			methods = append(methods, oneOf(d, firstFactors...))
		case d.chance(40):
			methods = append(methods, recoveryCodeProof)
		}
		s := authenticate(methods...)
		s.Optional = d.chance(50)
		steps = append(steps, d.nested(s, depth+1))
	}
	return steps
}

// nested drops a method that was drawn twice, and gives branches steps of their own.
func (d dice) nested(s step, depth int) step {
	s.OneOf = slices.CompactFunc(s.OneOf, func(a, b branch) bool { return a.Authentication == b.Authentication })
	for i := range s.OneOf {
		s.OneOf[i].Steps = d.further(min(depth+1, 3))
	}
	return s
}

// enrolling lets some of a login's second-factor steps enrol.
func (d dice) enrolling(steps []step) []step {
	for i, s := range steps {
		steps[i].Enrols = len(s.secondFactors()) > 0 && d.chance(30)
		for _, b := range s.OneOf {
			d.enrolling(b.Steps)
		}
	}
	return steps
}

// user draws with little regard to the settings, which may have changed since the account was made.
func (d dice) user(t *tenant) user {
	u := user{password: oneOf(d, noPassword, plain, plain, plain, prehashed, prehashed), holds: d.each(50, passkeyProof, byProvider)}
	if slices.Contains(t.identifications, byPhone) && d.chance(75) {
		u.holds = append(u.holds, byPhone)
	}
	if d.chance(70) {
		u.holds = slices.Concat(u.holds, d.some(3, secondFactors...), d.each(60, recoveryCodeProof))
	}
	u.verified = slices.DeleteFunc(d.each(70, byEmail, byPhone), func(w way) bool { return !u.has(w) })
	return u
}

func (d dice) secrets() secrets { return secrets(d.Uint())&allSecrets | anyones }
