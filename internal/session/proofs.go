package session

import (
	"slices"

	"authflow/store"
)

// Proof is the latest time, in Unix seconds, at which a method was shown.
type Proof struct {
	Method store.Method `json:"m"`
	At     int64        `json:"t"`
	// Inbox tells apart the mailboxes and phones to which codes went.
	Inbox string `json:"i,omitempty"`
}

// With returns the session after further proofs.
func (s *Session) With(more ...Proof) *Session {
	next, proofs := *s, s.proofs()
	for _, proof := range more {
		switch i := slices.IndexFunc(proofs, func(p Proof) bool { return p.Method == proof.Method }); {
		case i < 0:
			proofs = append(proofs, proof)
		case proof.At >= proofs[i].At:
			proofs[i] = proof
		}
		next.AuthTime = max(next.AuthTime, proof.At)
	}
	return next.of(proofs)
}

// Joined returns the session with the proofs of another as well.
func (s *Session) Joined(other *Session) *Session { return s.With(other.proofs()...) }

// After returns the session with only the proofs that were given after a time.
func (s *Session) After(unix int64) *Session {
	next := *s
	return next.of(slices.DeleteFunc(s.proofs(), func(p Proof) bool { return p.At <= unix }))
}

// Backdated returns the session with no proof later than a time.
func (s *Session) Backdated(unix int64) *Session {
	next, proofs := *s, s.proofs()
	for i := range proofs {
		proofs[i].At = min(proofs[i].At, unix)
	}
	next.AuthTime = min(next.AuthTime, unix)
	return next.of(proofs)
}

func (s *Session) proofs() []Proof {
	proofs := slices.Clone(s.Proofs)
	if proofs == nil {
		for _, method := range s.Methods {
			proofs = append(proofs, Proof{Method: method, At: s.AuthTime})
		}
	}
	return proofs
}

func (s *Session) of(proofs []Proof) *Session {
	s.Methods, s.Proofs = nil, nil
	for _, proof := range proofs {
		if !repeats(proof, proofs) {
			s.Methods = append(s.Methods, proof.Method)
		}
		if proof.At != s.AuthTime || proof.Inbox != "" {
			s.Proofs = proofs
		}
	}
	return s
}

// repeats reports whether a second factor's code went where the code of the only first factor did.
// An inbox that is not known may be any.
func repeats(second Proof, proofs []Proof) (same bool) {
	twin := map[store.Method]store.Method{store.SecondaryEmailCode: store.PrimaryEmailCode, store.SecondarySMSCode: store.PrimarySMSCode}[second.Method]
	for _, first := range proofs {
		switch first.Method {
		case twin:
			same = first.Inbox == second.Inbox || first.Inbox == "" || second.Inbox == ""
		case store.PrimaryPassword, store.PrehashedPassword, store.PrimaryEmailCode, store.PrimarySMSCode, store.ProviderLogin:
			return false
		default:
		}
	}
	return same
}
