package tenant

import (
	"fmt"
	"slices"

	"authflow/flow"
	"authflow/internal/access/policy"
	"authflow/internal/base/validate"
	"authflow/store"
)

// WayIn is one way to get a session, in plain words, with the flows and surfaces that allow it.
type WayIn struct {
	Words           string
	Flows, Surfaces []string
}

// WaysIn lists every way in for a user who exists, the weakest first.
func (s *Settings) WaysIn() (ways []WayIn) {
	entrances, byMailbox := s.entrances()
	for _, e := range entrances {
		i := slices.IndexFunc(ways, func(way WayIn) bool { return way.Words == e.String() })
		if i < 0 {
			i, ways = len(ways), append(ways, WayIn{Words: e.String()})
		}
		flows := fmt.Sprintf("login %q", e.Login)
		if e.Recovery != "" {
			flows = fmt.Sprintf("account_recovery %q, then %s", e.Recovery, flows)
		}
		ways[i].Flows, ways[i].Surfaces = including(ways[i].Flows, flows), including(ways[i].Surfaces, s.surfacesOf(e, byMailbox)...)
	}
	return ways
}

// entrances returns those that someone can pass, and whether any begins with an emailed code.
func (s *Settings) entrances() (open []policy.Entrance, byMailbox bool) {
	open = slices.DeleteFunc(s.Flow.Policy().Entrances(), func(e policy.Entrance) bool { return e.Blocked })
	return open, slices.ContainsFunc(open, func(e policy.Entrance) bool { return begins(e, store.PrimaryEmailCode) })
}

// Signup says in a sentence whether a stranger can make an account.
func (s *Settings) Signup() string {
	if s.Flow.Authentication.PublicSignupDisabled {
		return "Signup is closed."
	}
	return "Signup is open, and signs a new user in."
}

func begins(e policy.Entrance, method store.Method) bool {
	return len(e.Demands) > 0 && e.Demands[0].Methods[0] == method
}

// surfacesOf is told whether any entrance begins with a mailbox, since the challenge API then begins none with a passkey.
func (s *Settings) surfacesOf(e policy.Entrance, byMailbox bool) []string {
	takes := func(methods ...store.Method) bool {
		return !slices.ContainsFunc(e.Demands, func(d policy.Demand) bool {
			return !d.Optional && !slices.ContainsFunc(d.Methods, func(m store.Method) bool { return slices.Contains(methods, m) })
		})
	}
	surfaces := []string{"pages", "flow API"}
	byProvider := slices.ContainsFunc(e.Demands, func(d policy.Demand) bool { return d.Methods[0] == store.ProviderLogin })
	if e.Login == flow.DefaultName && e.Recovery == "" && !byProvider {
		if s.APIs.Token.Enabled && s.Flow.AllowsDefaultLogin(s.OAuth.Client(s.APIs.Token.ClientID)) {
			surfaces = append(surfaces, "token API")
		}
		if s.APIs.Factors.Enabled {
			surfaces = append(surfaces, "factors API")
		}
	}
	if s.APIs.Challenge.Enabled && (!byMailbox || !begins(e, store.PrimaryPasskey)) &&
		takes(store.PrimaryPassword, store.PrimaryEmailCode, store.PrimaryPasskey, store.SecondaryTOTP, store.RecoveryCode) {
		surfaces = append(surfaces, "challenge API")
	}
	return surfaces
}

func including(list []string, items ...string) []string {
	for _, item := range items {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}

func (s *Settings) warnOfChallengeAPI(warnings *validate.Warnings) {
	if !s.APIs.Challenge.Enabled {
		return
	}
	if _, byMailbox := s.entrances(); !byMailbox {
		warnings.Addf("apis.challenge", "no login or recovery begins with an emailed code, so this API refuses users who have only their address; switch on either to let them in")
	}
	if err := s.Flow.ChallengeSignupFault(); err != nil && !s.Flow.Authentication.PublicSignupDisabled {
		warnings.Addf("apis.challenge", "this API signs nobody up: %v", err)
	}
}
