package flow

import (
	"slices"
	"strings"

	"authflow/internal/oauth"
	"authflow/internal/text/loginid"
	"authflow/store"
)

// builtinPrefix cannot begin a configured name, and marks the flows that only our own surfaces may start.
const builtinPrefix = "builtin:"

// The built-in Account flows. One exists only if the settings switch on what it adds.
const (
	// AddEmail and AddPhone also prove an address that the user already has.
	AddEmail         = builtinPrefix + "add_email"
	AddPhone         = builtinPrefix + "add_phone"
	AddUsername      = builtinPrefix + "add_username"
	AddProvider      = builtinPrefix + "add_oauth"
	SetPassword      = builtinPrefix + "set_password"
	AddPasskey       = builtinPrefix + "add_passkey"
	AddSecondFactor  = builtinPrefix + "add_second_factor"
	NewRecoveryCodes = builtinPrefix + "new_recovery_codes"
	// ChangeEmail and ChangePhone put a proved address in the place of the user's first of that type.
	ChangeEmail = builtinPrefix + "change_email"
	ChangePhone = builtinPrefix + "change_phone"
)

// StepUp is the built-in Reauth flow that asks a session only for what raises its level to the
// request's. If the user has nothing of the kind, creating it fails with NoAuthenticator.
const StepUp = builtinPrefix + "step_up"

// IsBuiltin reports whether a name is reserved.
func IsBuiltin(name string) bool { return strings.HasPrefix(name, builtinPrefix) }

// mayStart admits a built-in flow only where it is the right one, so a surface may pass on any name that a visitor gives.
func (e *Engine) mayStart(caller Caller, start Start) bool {
	switch {
	case !IsBuiltin(start.Name):
		return true
	case caller.Binding == "" || isChallenge(start.Name):
		return false
	case start.Name == StepUp && (start.Session == nil || start.Session.Client != ""):
		return false
	case start.Name == StepUp && start.Request == nil:
		return start.Level > 0
	case start.Name == StepUp:
		return !start.Request.Prompt.Has(oauth.PromptLogin) && start.Request.Need != oauth.NeedReauth
	}
	return true // The rest are Account flows, which need a session with a recent proof.
}

func (s *Settings) addBuiltins(flows catalog) {
	flows.add(Reauth, StepUp, s.withStepUp([]Step{identifyBySession()}))
	addChallengeFlows(flows)

	for _, way := range s.identifications() {
		if way == WithPasskey {
			continue
		}
		steps := []Step{{Type: Identify, Name: loginIDStep, OneOf: []Branch{{Identification: way}}}}
		if kind := loginid.Type(way); kind == loginid.Email || kind == loginid.Phone {
			steps = append(steps, Step{Type: Verify, TargetStep: loginIDStep})
			flows.add(Account, builtinPrefix+"change_"+string(way), steps)
		}
		flows.add(Account, builtinPrefix+"add_"+string(way), steps)
	}
	if slices.Contains(s.PrimaryMethods(), store.PrimaryPassword) {
		flows.add(Account, SetPassword, []Step{{Type: CreateAuthenticator, OneOf: branches(store.PrimaryPassword)}})
	}
	if s.PasskeysEnabled() {
		flows.add(Account, AddPasskey, []Step{{Type: PromptCreatePasskey}})
	}
	if factors := s.SecondFactors(); len(factors) > 0 {
		flows.add(Account, AddSecondFactor, []Step{
			{Type: CreateAuthenticator, OneOf: branches(factors...)},
			{Type: ViewRecoveryCode, Optional: true},
		})
		if !s.Authentication.RecoveryCode.Disabled {
			flows.add(Account, NewRecoveryCodes, []Step{{Type: ViewRecoveryCode}})
		}
	}
}

// withStepUp adds the steps that raise a sign-in to the level an app asked for. Two are enough to
// go from any one proof to the top of the scale. They stand before a closing passkey prompt.
func (s *Settings) withStepUp(steps []Step) []Step {
	raise := Step{Type: Authenticate, Optional: true, StepUp: true, OneOf: branches(s.allMethods()...)}
	at := len(steps)
	if steps[at-1].Type == PromptCreatePasskey {
		at--
	}
	return slices.Concat(steps[:at], []Step{raise, raise}, steps[at:])
}
