package flow

import (
	"slices"

	"authflow/flow/internal/sent"
	"authflow/internal/access/policy"
	"authflow/internal/text/loginid"
	"authflow/store"
)

// pausedFlow is the half of a linking that is not running.
type pausedFlow struct {
	Type   Type     `json:"t"`
	Name   string   `json:"n"`
	Digest string   `json:"d"`
	Path   []*entry `json:"p"`
}

func (p *pausedFlow) isIn(flows catalog) bool { return flows.has(p.Type, p.Name, p.Digest) }

// isLinkedSignup reports whether the flow is a signup that goes on for an existing user, who has signed in.
func isLinkedSignup(t *turn) bool { return t.token.Type == Signup && t.token.Linking.paused() != nil }

// pauseSignup keeps of the signup so far what the existing user lacks. Nothing in it proves or replaces anything of theirs.
func pauseSignup(t *turn, open *entry, user *store.User) *pausedFlow {
	paused := &pausedFlow{Type: Signup, Name: t.token.Name, Digest: t.token.Digest}
	for _, p := range t.passed {
		kept := *p.entry
		kept.User, kept.Proved, kept.Attributes, kept.RecoverySeed = nil, "", nil, ""
		if claim := kept.claim(); claim != nil && user.FirstIdentity(claim.Type) != nil {
			kept = *ownIdentity(user.FirstIdentity(claim.Type), kept.Branch)
		}
		if kept.Enrolled != nil && holds(user, kept.Enrolled.Method, nil) {
			kept.Enrolled = nil
		}
		paused.Path = append(paused.Path, &kept)
	}
	claim := *open
	claim.Open, claim.Matches, claim.User = false, nil, nil
	paused.Path = append(paused.Path, &claim)
	return paused
}

// resumeSignup goes back to the signup once its login has nothing left to prove, and reports whether it did.
func resumeSignup(t *turn) bool {
	signup, tok := t.token.Linking.paused(), &t.token
	if signup == nil || signup.Type != Signup {
		return false
	}
	tok.Linking = &linking{UserID: tok.Linking.UserID, Paused: &pausedFlow{Login, tok.Name, tok.Digest, tok.Path}}
	tok.Type, tok.Name, tok.Digest, tok.Path = Signup, signup.Name, signup.Digest, signup.Path
	tok.Settled = false
	t.state = t.flows().fold(tok)
	return true
}

// heldIdentity answers a step of a linked signup with an identity that the user has, or returns nil.
func heldIdentity(user *store.User, step *Step) *entry {
	for i, branch := range step.OneOf {
		if own := user.FirstIdentity(store.IdentityType(branch.Identification)); own != nil {
			return ownIdentity(own, i)
		}
	}
	return nil
}

func ownIdentity(own *store.Identity, branch int) *entry {
	if own.Type == store.ByProvider {
		return &entry{Branch: branch}
	}
	return &entry{Branch: branch, Address: sent.To(own)}
}

// heldAuthenticator answers a step of a linked signup with a method that the user has, or returns nil.
func heldAuthenticator(t *turn, choices []choice) *entry {
	i := slices.IndexFunc(choices, func(c choice) bool { return holds(t.stored, c.method, c.to) })
	if i < 0 {
		return nil
	}
	return &entry{Branch: choices[i].branch, Address: choices[i].to}
}

func holds(user *store.User, method store.Method, to *sent.Address) bool {
	var target *loginid.ID
	if to != nil {
		target = new(to.LoginID())
	}
	return policy.Offers(user, method, target, nil) != nil || (method == store.PrimaryPassword && user.Authenticator(store.PrehashedPassword) != nil)
}
