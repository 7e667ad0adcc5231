package flow

import (
	"slices"

	"authflow/internal/access/policy"
	"authflow/internal/outbound/hooks"
	"authflow/internal/session"
	"authflow/internal/text/loginid"
	"authflow/store"
)

// stillDemanded gives the hooks their last word, and returns the entry that has the flow ask for what they miss, or nil.
func stillDemanded(t *turn) (*entry, error) {
	if !t.token.Settled && hooked(t) {
		if err := askHooks(t, hooks.PreAuthenticated); err != nil {
			return nil, err
		}
		t.token.Settled = true
	}
	if t.token.Demands.AMR() == nil || t.policy().Judge(caseOf(t)).Unmet == nil {
		return nil, nil
	}
	if isChallenge(t.token.Name) {
		return &entry{Due: &due{Step: proveWhatIsDue}}, nil
	}
	d := &due{Step: Authenticate}
	proofs := meetingDemands(t)
	// To set a factor up shows nothing of a known user, so it never stands in for one that they have.
	if proofs == nil && (t.stored == nil || (inGrace(t) && !t.stored.HasSecondFactor() && signsIn(t))) {
		d.Step = CreateAuthenticator
		for _, method := range t.Settings.SecondFactors() {
			if proof := (policy.Proof{Method: method, To: loginid.ID{Value: "another"}}); meets(t, proof) {
				proofs = append(proofs, proof)
			}
		}
	}
	for _, proof := range proofs {
		if !slices.Contains(d.Methods, proof.Method) {
			d.Methods = append(d.Methods, proof.Method)
		}
	}
	if d.Methods == nil {
		return nil, errNoAuthenticator()
	}
	return &entry{Due: d}, nil
}

// meetingDemands returns the proofs that the user could give to meet a demand. A first factor
// serves only where no second one would, and never just to make two.
func meetingDemands(t *turn) []policy.Proof {
	offers := func(methods []store.Method) (proofs []policy.Proof) {
		for _, method := range methods {
			proofs = append(proofs, policy.Offers(t.stored, method, nil, t.proofs())...)
		}
		return slices.DeleteFunc(proofs, func(proof policy.Proof) bool { return !meets(t, proof) })
	}
	if t.stored == nil {
		return nil
	}
	second := t.Settings.askedSecondFactors()
	if !t.Settings.Authentication.RecoveryCode.Disabled {
		second = append(second, store.RecoveryCode)
	}
	proofs := offers(second)
	if len(proofs) == 0 && !slices.Equal(unmetBy(t, t.shown()), []string{"mfa"}) {
		proofs = offers(t.Settings.allMethods())
	}
	if len(proofs) == 0 {
		return nil
	}
	return proofs
}

// meets reports whether one more proof would leave fewer demands.
func meets(t *turn, proof policy.Proof) bool {
	shown := t.shown()
	return len(unmetBy(t, shown.With(proofOf(proof.Method, proof.To, t.now.Unix())))) < len(unmetBy(t, shown))
}

func unmetBy(t *turn, shown *session.Session) []string {
	return policy.Unmet(t.token.Demands.AMR(), session.AMR(shown.Methods))
}
