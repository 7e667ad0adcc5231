package flow

import (
	"fmt"
	"slices"

	"authflow/internal/access/policy"
	"authflow/internal/base/validate"
	"authflow/internal/outbound/hooks"
	"authflow/store"
)

// Warn notes where one way in undercuts what the settings seem to intend. The settings must have passed Check.
func (s *Settings) Warn(warnings *validate.Warnings) {
	s.Hook.Warn(warnings)
	s.warnOfBots(warnings)
	configured := len(s.Flows.Signup)+len(s.Flows.Login)+len(s.Flows.Reauth)+len(s.Flows.Recovery) > 0
	if !configured && !slices.ContainsFunc(s.SecondFactors(), func(m store.Method) bool { return AddressType(m) != "" }) {
		return // Generated flows agree with their settings, and a thousand tenants start faster for knowing it.
	}
	var own validate.Warnings
	s.warnOfSignups(&own)
	s.warnOfSteps(&own)
	s.warnOfEntrances(&own)
	for _, warning := range own {
		if !slices.Contains(*warnings, warning) {
			*warnings = append(*warnings, warning)
		}
	}
}

func keyOf(flowType Type) string { return fmt.Sprintf("authentication_flow.%s_flows", flowType) }

func offersSecondFactor(step *Step) bool {
	return slices.ContainsFunc(step.OneOf, func(b Branch) bool { return b.Authentication.IsSecondFactor() })
}

func (s *Settings) warnOfSteps(warnings *validate.Warnings) {
	required := s.Authentication.SecondaryMode == SecondFactorRequired
	for _, method := range s.askedSecondFactors()[len(s.SecondFactors()):] {
		if !s.Flows.replacesDefault(Login) {
			warnings.Addf("authentication.secondary_authenticators", "a flow enrols %s, so the generated login asks for it although it is not switched on here", method)
		}
	}
	for _, login := range s.Flows.Login {
		warnIf := func(doubtful bool, problem string) {
			if doubtful {
				warnings.Addf(keyOf(Login), "%q %s", login.Name, problem)
			}
		}
		has := func(match func(*Step) bool) bool { return anyStep(login.Steps, match) }
		warnIf(required && has(func(step *Step) bool { return step.Optional && offersSecondFactor(step) }),
			"has an optional second factor, but one is required: a user who would skip it must give another, or enrol one if they may")
		warnIf(has(func(step *Step) bool { return step.Optional && step.EnrollmentAllowed }),
			"has a step that is optional and has enrollment_allowed: a user with no second factor enrols one there, and does not skip it")
		warnIf(s.Authenticator.Password.Expiry.ForceChange.Enabled && has(func(step *Step) bool { return step.offers(store.PrimaryPassword) }) &&
			!has(func(step *Step) bool { return step.Type == ChangePassword }), "has no change_password step, so an expired password still signs in")
	}
}

func (s *Settings) warnOfEntrances(warnings *validate.Warnings) {
	entrances := s.Policy().Entrances()
	// least is the fewest secrets that each login flow takes of a user who types a login ID.
	least := map[string]int{}
	for _, e := range entrances {
		if _, seen := least[e.Login]; !seen && e.Recovery == "" && !e.Blocked && !standsAlone(e) {
			least[e.Login] = e.Secrets()
		}
	}
	s.warnOfLogins(warnings, entrances)
	factors := s.askedSecondFactors()
	for _, e := range entrances {
		switch skipped := e.Skips(factors); {
		case e.Blocked:
			flowType, name := Login, e.Login
			if e.Recovery != "" {
				flowType, name = Recovery, e.Recovery
			}
			warnings.Addf(keyOf(flowType), "nobody gets through %q after: %v; the next step offers no proof that has not been given%s", name, e, unlessByAnother(e))
		case standsAlone(e):
			if fewest := fewestAfter(entrances, e); e.Secrets() < fewest {
				warnings.Addf(keyOf(Login), "any client can start %q, which takes less than the default flow: %v", e.Login, e)
			}
		case e.Recovery != "" && e.Secrets() < least[e.Login]:
			warnings.Addf("forgot_password", "login flow %q takes %d different secrets, but recovery lets a visitor in with: %v", e.Login, least[e.Login], e)
		case e.Overlaps():
			warnings.Addf("authentication.secondary_authenticators", "one secret is enough for a user whose codes all go to one place: %v", e)
		case e.Recovery != "":
		case len(skipped) > 0:
			warnings.Addf(keyOf(Login), "%q skips the second factor of users who have %v; it takes only: %v", e.Login, skipped, e)
		case len(e.Demands) == 1 && len(factors) > 0:
			warnings.Addf(keyOf(Login), "%q takes a second factor in place of a first: %v", e.Login, e)
		case e.Secrets() < least[DefaultName]:
			warnings.Addf(keyOf(Login), "any client can start %q, which takes less than the default flow: %v", e.Login, e)
		}
	}
}

// warnOfLogins notes the operator's logins that let nobody in, and those that undo a tenant of passkeys and providers.
func (s *Settings) warnOfLogins(warnings *validate.Warnings, entrances []policy.Entrance) {
	typed := func(login string) int {
		return slices.IndexFunc(entrances, func(e policy.Entrance) bool {
			return e.Login == login && e.Recovery == "" && !e.Blocked && !standsAlone(e)
		})
	}
	defaultStandsAlone := typed(DefaultName) < 0 &&
		slices.ContainsFunc(entrances, func(e policy.Entrance) bool { return e.Login == DefaultName && !e.Blocked })
	onlyPasskeys := slices.Equal(s.PrimaryMethods(), []store.Method{store.PrimaryPasskey})
	for _, login := range s.Flows.Login {
		switch weakest := typed(login.Name); {
		case !slices.ContainsFunc(entrances, func(e policy.Entrance) bool { return e.Login == login.Name }):
			warnings.Addf(keyOf(Login), "nobody gets through %q; if it begins with oauth, configure a provider", login.Name)
		case weakest < 0 || needsPasskey(entrances[weakest]):
		case onlyPasskeys:
			warnings.Addf(keyOf(Login), "authentication.primary_authenticators has only passkeys, but %q takes: %v", login.Name, entrances[weakest])
		case defaultStandsAlone:
			warnings.Addf(keyOf(Login), "the default flow needs a passkey or a provider, but any client can start %q, which takes: %v", login.Name, entrances[weakest])
		}
	}
}

func needsPasskey(e policy.Entrance) bool {
	return slices.ContainsFunc(e.Demands, func(d policy.Demand) bool {
		return !d.Optional && slices.Equal(d.Methods, []store.Method{store.PrimaryPasskey})
	})
}

// fewestAfter returns the fewest secrets that the default login takes of a user who begins as in e, or 0 if none can.
func fewestAfter(entrances []policy.Entrance, e policy.Entrance) (fewest int) {
	for _, other := range entrances {
		alike := len(e.Demands) > 0 && len(other.Demands) > 0 && other.Demands[0].Methods[0] == e.Demands[0].Methods[0]
		if alike && other.Login == DefaultName && !other.Blocked && (fewest == 0 || other.Secrets() < fewest) {
			fewest = other.Secrets()
		}
	}
	return fewest
}

func unlessByAnother(e policy.Entrance) string {
	if slices.ContainsFunc(e.Demands, func(d policy.Demand) bool { return AddressType(d.Methods[0]) != "" }) {
		return ", unless the user has a second address for codes"
	}
	return ""
}

// standsAlone reports whether an entrance begins with a proof that needs no second factor by default.
func standsAlone(e policy.Entrance) bool {
	return len(e.Demands) == 0 || slices.Contains([]store.Method{store.PrimaryPasskey, store.ProviderLogin}, e.Demands[0].Methods[0])
}

func (s *Settings) warnOfBots(warnings *validate.Warnings) {
	guarded := func(d Definition) bool {
		return anyStep(d.Steps, func(step *Step) bool {
			return slices.ContainsFunc(step.OneOf, func(b Branch) bool { return b.isGuarded() })
		})
	}
	enabled, flows := s.BotProtection.Enabled, (*Definitions).of
	if enabled {
		flows = func(_ *Definitions, flowType Type) []Definition { return s.definitions(flowType) }
	}
	anyGuard := slices.ContainsFunc(PublicTypes(), func(flowType Type) bool { return slices.ContainsFunc(flows(&s.Flows, flowType), guarded) })
	switch {
	case !enabled && anyGuard:
		warnings.Addf("bot_protection.enabled", "is not set, so the branches that ask for a bot check have none")
	case enabled && !anyGuard && !s.Hook.Wants(hooks.PreInitialize, hooks.PostIdentified):
		warnings.Addf("bot_protection.requirements", "guard no step of any flow; set one to {mode: always}, or put bot_protection on a branch of your own flows")
	}
}
