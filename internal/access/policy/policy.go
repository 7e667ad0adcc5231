// Package policy decides who gets in. Given a user and some proofs, it says what is still missing.
//
// A Policy is a tenant's login and recovery flows with all but their demands left out. It does no
// I/O and reads no clock. The end of every flow asks it, on every surface, so none of them can be
// weaker than the flows themselves; and what it does not know proves nothing.
package policy

import (
	"slices"

	"authflow/internal/text/loginid"
	"authflow/store"
)

// Policy is what a tenant demands.
type Policy struct {
	Logins, Recoveries []Route
	// Required says that no step which offers a second factor is optional.
	Required bool
	// GraceOnly says that a required second factor is enrolled only in a grace period. Grace says that the tenant has one.
	GraceOnly, Grace bool
	// LoginIDs are the configured types, any of which names a user at a login. Providers are aliases.
	LoginIDs  []loginid.Type
	Providers []string
	// SecondFactors are those that users can enrol. They only describe: a user is asked for any that they have.
	SecondFactors []store.Method
}

// Route is one flow.
type Route struct {
	Name  string
	Steps []Step
}

// Step is a point at which a flow asks who someone is, or for a proof.
type Step struct {
	Name    string
	Options []Option
	// Optional skips a step that has nothing to offer. Enrols has a user with no second factor set one up there.
	Optional, Enrols bool
	// Verifies names the step whose address must be verified. Such a step has no options.
	Verifies string
}

// Option is one choice at a step: a type of login ID, or a method.
type Option struct {
	LoginID loginid.Type
	Method  store.Method
	// Target names the step to whose address a code must go.
	Target string
	// Recovers marks a recovery's code. Unless AnyAddress, it goes to the address that was typed.
	Recovers, AnyAddress bool
	Then                 []Step
}

// Proof is something that a visitor has shown.
type Proof struct {
	// Method is empty for a code that only verified an address.
	Method store.Method
	// To is where the code went.
	To loginid.ID
	// Enrolled says that the method was set up, not shown.
	Enrolled bool
}

// Aim is what proofs are given for.
type Aim int

// The aims. The zero value is none, and is refused.
const (
	// SignIn is a new session, or tokens, for a user who exists.
	SignIn Aim = iota + 1
	// SignInOrRecover also takes a recovery followed by a login, and Reset takes only that.
	SignInOrRecover
	Reset
	// Recover sets a password and gives no session.
	Recover
	// SignUp makes the user, who therefore has nothing to prove.
	SignUp
	// Renew and Change continue a session that the visitor holds: with a fresh proof, and with none.
	Renew
	Change
)

// Case is one visitor at the door.
type Case struct {
	Aim    Aim
	User   *store.User
	Proofs []Proof
	// Flow, if set, is the only flow that counts.
	Flow string
	// Allowed, if set, says which of the flows the client may use.
	Allowed func(flow string, recovery bool) bool
	// Demanded are the values that hooks want to see in the amr of the proofs, which is AMR.
	Demanded, AMR []string
	// InGrace lets a user who has no second factor set one up where a login insists on one.
	InGrace bool
	// Named is the login ID that was typed, if any.
	Named loginid.ID
	// Prehashed lets a prehashed password stand for the password.
	Prehashed bool
	// AnyFactor asks a user who has a second factor for it, or for a passkey, even where the flows would not.
	AnyFactor bool
	// Askable, if set, leaves out the ways that need something which the surface cannot ask for.
	Askable func(Need) bool
}

// Kind is what a visitor must do about a Need.
type Kind int

// The kinds.
const (
	Prove Kind = iota
	Enrol
	Verify
	NewPassword
)

// Need is one thing that is missing.
type Need struct {
	Kind Kind
	Proof
}

// Verdict is the policy's answer. If it neither admits nor has anything due, there is no way in.
type Verdict struct {
	Admitted bool
	// Due holds the next need of each shortest way in. Any one of them will do.
	Due []Need
	// Unmet is set if only some of the demanded values are missing.
	Unmet []string
}

// Judge says what is still missing.
func (p *Policy) Judge(c Case) Verdict {
	v := p.judgeByFlows(c)
	if unmet := Unmet(c.Demanded, c.AMR); v.Admitted && len(unmet) > 0 {
		return Verdict{Unmet: unmet}
	}
	return v
}

// Unmet returns the demanded values that an amr lacks.
func Unmet(demanded, amr []string) []string {
	return slices.DeleteFunc(slices.Clone(demanded), func(value string) bool { return slices.Contains(amr, value) })
}

func (p *Policy) judgeByFlows(c Case) (v Verdict) {
	switch c.Aim {
	case SignUp, Change:
		return Verdict{Admitted: c.User != nil}
	case Renew:
		return Verdict{Admitted: slices.ContainsFunc(c.Proofs, Proof.isEvidence)}
	default:
	}
	// Most visitors have given all that a flow asked for, which a walk that adds nothing finds soonest.
	w := walk{Policy: p, Case: c}
	if w.run(func(way) bool { v.Admitted = true; return false }); v.Admitted {
		return v
	}
	w.most = maxNeeds
	w.run(func(found way) bool {
		if len(found.needs) == 0 {
			return true
		}
		if len(found.needs) < w.most {
			w.most, v.Due = len(found.needs), nil
		}
		if !slices.Contains(v.Due, found.needs[0]) {
			v.Due = append(v.Due, found.needs[0])
		}
		return true
	})
	return v
}

// Openings returns what the flows would ask for first, whether or not the user could go on from
// there. So it tells a stranger no more than the first screen of a login does.
func (p *Policy) Openings(c Case) (first []Need) {
	c.Askable = nil
	w := walk{Policy: p, Case: c, most: maxNeeds, deadEnds: true}
	w.run(func(found way) bool {
		if len(found.needs) > 0 && !slices.Contains(first, found.needs[0]) {
			first = append(first, found.needs[0])
		}
		return true
	})
	return first
}

// Reach is how well a user can get in with all that they have.
type Reach int

// The reaches, worst first.
const (
	NoWay Reach = iota
	ByRecovery
	ByLogin
)

// ReachOf counts on no recovery code, since those run out.
func (p *Policy) ReachOf(user *store.User) Reach {
	c := Case{Aim: SignIn, User: user, Prehashed: true, Askable: func(n Need) bool { return n.Method != store.RecoveryCode }}
	if p.Judge(c).Due != nil {
		return ByLogin
	}
	if c.Aim = Reset; p.Judge(c).Due != nil {
		return ByRecovery
	}
	return NoWay
}

// Strands reports whether a removal takes what the user's last way in needs.
func (p *Policy) Strands(before, after *store.User) bool {
	return p.ReachOf(after) < max(p.ReachOf(before), ByRecovery)
}

// Disarms reports whether a removal takes the last second factor of a user who must have one.
func (p *Policy) Disarms(before, after *store.User) bool {
	return p.Required && before.HasSecondFactor() && !after.HasSecondFactor()
}
