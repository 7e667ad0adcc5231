package policyrun_test

import "slices"

// The model says who may get in. It is a naive reading of the manual, and shares nothing with package flow.

// question asks whether someone who shows these secrets passes a flow as this user.
type question struct {
	*tenant
	user  user
	shown secrets
	// barred are the identifications and methods that a surface cannot carry.
	barred []way
}

func (q question) without(ways ...way) question {
	q.barred = slices.Concat(q.barred, ways)
	return q
}

// afterReset is the question as it stands once a recovery has set a password.
func (q question) afterReset() question {
	q.user.password, q.shown = plain, q.shown|password
	return q
}

// trail is what has happened so far in one flow.
type trail struct {
	given []way
	// owes says that a second factor was skipped where one is required.
	owes, isLogin bool
}

func (t trail) with(proof way) trail {
	t.given = append(slices.Clip(t.given), proof)
	return t
}

func (q question) logsInBy(name string) bool { return q.passes(q.login(name), trail{isLogin: true}) }

func (q question) logsIn() bool { return slices.ContainsFunc(namesOf(q.Logins), q.logsInBy) }

func (q question) recoversBy(name string) bool {
	return q.recovers && q.passes(q.recovery(name), trail{})
}

func (q question) logsInOrRecovers() bool {
	return q.logsIn() || slices.ContainsFunc(namesOf(q.Recoveries), q.recoversBy) && q.afterReset().logsIn()
}

func (q question) passes(steps []step, t trail) bool {
	if len(steps) == 0 {
		return !t.owes || slices.ContainsFunc(t.given, way.backsUp) || q.paysSecondFactor()
	}
	s, rest := steps[0], steps[1:]
	switch s.Type {
	case "identify":
		return slices.ContainsFunc(s.OneOf, func(b branch) bool { return q.identifies(s, b, rest, t) })
	case "authenticate":
		return q.authenticates(s, rest, t)
	case "select_destination":
		return slices.ContainsFunc([]way{byEmail, byPhone}, func(to way) bool {
			code := map[way]way{byEmail: emailCode, byPhone: smsCode}[to]
			return (s.Enumerate || slices.Contains(t.given, to)) && q.user.recoversAt(to) && q.gives(code) && q.passes(rest, t.with(code))
		})
	}
	return q.passes(rest, t)
}

func (q question) identifies(s step, b branch, rest []step, t trail) bool {
	proof := b.Identification
	switch {
	case proof == byPasskey:
		proof = passkeyProof
	case proof == byPhone && t.isLogin && !slices.ContainsFunc(s.OneOf, func(b branch) bool { return b.Identification == byEmail }):
		proof = byEmail // A login tries every configured type of login ID.
	}
	return q.gives(proof) && q.passes(slices.Concat(b.Steps, rest), t.with(proof))
}

func (q question) authenticates(s step, rest []step, t trail) bool {
	offered := slices.DeleteFunc(slices.Clone(s.OneOf), func(b branch) bool {
		return !q.user.has(b.Authentication) || slices.Contains(t.given, b.Authentication)
	})
	onward := func(b branch) bool { return q.passes(slices.Concat(b.Steps, rest), t.with(b.Authentication)) }
	switch {
	case len(offered) > 0:
		return slices.ContainsFunc(offered, func(b branch) bool { return q.gives(b.Authentication) && onward(b) })
	case s.Enrols && !q.user.hasSecondFactor():
		return q.shown.has(enrolment) && slices.ContainsFunc(s.OneOf, func(b branch) bool { return b.Authentication.isSecondFactor() && onward(b) })
	case s.Optional:
		t.owes = t.owes || t.isLogin && q.mode == required && len(s.secondFactors()) > 0
		return q.passes(rest, t)
	}
	return false
}

func (q question) paysSecondFactor() bool {
	if !q.user.hasSecondFactor() {
		return q.shown.has(enrolment)
	}
	return slices.ContainsFunc(secondFactors, q.gives) || q.recoveryCodes && q.gives(recoveryCodeProof)
}

// meetsDemand reports whether the secrets could give the amr value that a hook asks for.
func (q question) meetsDemand() bool {
	switch q.demand {
	case "":
		return true
	case "mfa":
		return q.shown.factors() > 1
	}
	anyOf := map[string]secrets{
		"pwd": password, "x_passkey": passkey, "x_secondary_totp": app | ownFactor, "sms": phone | ownFactor, "otp": mailbox | phone | app | ownFactor,
	}
	return q.shown&anyOf[q.demand] != 0
}

// surelyMeetsDemand holds where a way in is owed whatever proofs came before the demand.
func (q question) surelyMeetsDemand() bool {
	return q.demand == "" || (slices.Contains([]string{"mfa", "otp", "x_secondary_totp"}, q.demand) && q.shown == allSecrets &&
		q.user.has(totp) && slices.Contains(q.askedSecondFactors(), totp))
}

// linksIn asks for a whole login that begins with the user's email address.
func (q question) linksIn() bool {
	steps := q.login(q.linksBy)
	return slices.ContainsFunc(steps[0].OneOf, func(b branch) bool {
		return b.Identification == byEmail && q.identifies(steps[0], b, steps[1:], trail{isLogin: true})
	})
}

func (q question) gives(w way) bool {
	return q.user.has(w) && q.shown.has(w.needs()) && !slices.Contains(q.barred, w)
}

// login returns the steps of a login flow, written out or generated.
func (t *tenant) login(name string) []step {
	if steps := written(t.Logins, name); steps != nil {
		return steps
	}
	var second []step
	if methods := t.askedSecondFactors(); len(methods) > 0 {
		if t.recoveryCodes {
			methods = append(methods, recoveryCodeProof)
		}
		s := authenticate(methods...)
		s.Optional, s.Enrols = t.mode != required, t.mode == required
		second = []step{s}
	}
	first := identify(t.identifications...)
	for i, b := range first.OneOf {
		if !b.Identification.isLoginID() {
			continue
		}
		primary := authenticate(t.primariesFor(b.Identification)...)
		for j := range primary.OneOf {
			if primary.OneOf[j].Authentication != passkeyProof {
				primary.OneOf[j].Steps = second
			}
		}
		first.OneOf[i].Steps = []step{primary}
	}
	return []step{first}
}

func (t *tenant) primariesFor(loginID way) []way {
	unsuited := map[way]way{byEmail: smsCode, byPhone: emailCode}[loginID]
	return slices.DeleteFunc(slices.Clone(t.primaries), func(w way) bool { return w == unsuited })
}

// askedSecondFactors are those that are switched on, and those that any flow enrols.
func (t *tenant) askedSecondFactors() (methods []way) {
	if t.mode != disabled {
		methods = slices.Clone(t.secondaries)
	}
	for _, f := range slices.Concat(t.Signups, t.Logins) {
		methods = append(methods, enrolledBy(f.Steps)...)
	}
	slices.Sort(methods)
	return slices.Compact(methods)
}

func enrolledBy(steps []step) (methods []way) {
	for _, s := range steps {
		if s.Enrols || s.Type == "create_authenticator" {
			methods = append(methods, s.secondFactors()...)
		}
		for _, b := range s.OneOf {
			methods = append(methods, enrolledBy(b.Steps)...)
		}
	}
	return methods
}

func (t *tenant) recovery(name string) []step {
	if steps := written(t.Recoveries, name); steps != nil {
		return steps
	}
	return []step{identify(t.loginIDs()...), {Type: "select_destination"}}
}

func (t *tenant) reauth(name string) []step {
	if steps := written(t.Reauths, name); steps != nil {
		return steps
	}
	methods := slices.Clone(t.primaries)
	if slices.Contains(t.identifications, byPasskey) {
		methods = append(methods, passkeyProof)
	}
	if t.mode != disabled {
		methods = append(methods, t.secondaries...)
	}
	return []step{identify(byIDToken), authenticate(methods...)}
}
