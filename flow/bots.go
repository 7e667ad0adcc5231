package flow

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"

	"authflow/crypto"
	"authflow/flow/internal/limit"
	"authflow/internal/outbound/bots"
	"authflow/internal/text/loginid"
	"authflow/internal/wire/fault"
	"authflow/internal/wire/shape"
	"authflow/store"
)

const (
	// BotChallengePath gives out ALTCHA's puzzles, below the tenant's base URL.
	BotChallengePath = "/api/v1/authentication_flows/altcha"

	botField            = "bot_protection"
	maxBotResponseBytes = 8 << 10

	purposeBotVerdict crypto.Purpose = "bot-verdict"
	purposeBotAnswer  crypto.Purpose = "bot-answer"

	// A flow's verdict is a counter, shared by all its state tokens.
	botFailed, botPassed = 0, 1
)

// ErrBotProofMissing is the cause of refusing an input that picks a guarded option and has no answer to the bot check.
var ErrBotProofMissing = errors.New("this step needs the answer to a bot check")

// BotProtection marks an option whose input must carry a BotProof.
type BotProtection struct {
	Enabled  bool `json:"enabled"`
	Provider struct {
		Type         bots.Type `json:"type"`
		ChallengeURL string    `json:"challenge_url,omitempty"`
	} `json:"provider"`
}

// BotProof is the answer to a bot check.
type BotProof struct {
	Type     bots.Type `json:"type"`
	Response string    `json:"response"`
}

func (e *Engine) botChecker() bots.Checker {
	return bots.Checker{Provider: &e.Settings.BotProtection.Provider, Keys: e.Keys}
}

// BotChallenge returns a puzzle for ALTCHA's widget, as JSON.
func (e *Engine) BotChallenge(caller Caller) ([]byte, error) {
	if err := e.countRequest(e.meterOf(caller.IP)); err != nil {
		return nil, err
	}
	puzzle, err := e.botChecker().Challenge(e.Now())
	if err != nil {
		return nil, err
	}
	return json.Marshal(puzzle)
}

// guardGenerated puts the requirements onto the branches of a generated flow.
func (s *Settings) guardGenerated(flowType Type, steps []Step) {
	r := &s.BotProtection.Requirements
	if !s.BotProtection.Enabled || flowType == Reauth {
		return
	}
	anyStep(steps, func(step *Step) bool {
		for i := range step.OneOf {
			branch, applying := &step.OneOf[i], []bots.Requirement{s.codeRequirement(AddressType(step.OneOf[i].Authentication))}
			switch kind := loginid.Type(branch.Identification); {
			case flowType == Recovery:
				applying = append(applying, r.Recovery)
			case branch.Identification.IsLoginID() && (flowType == SignupLogin || (flowType == Signup && s.mustVerify(kind))):
				applying = append(applying, r.SignupOrLogin, s.codeRequirement(kind))
			case branch.Identification.IsLoginID():
				applying = append(applying, r.SignupOrLogin)
			case flowType == Login && (branch.Authentication == store.PrimaryPassword || branch.Authentication == store.SecondaryPassword):
				applying = append(applying, r.Password)
			}
			if always := (bots.Requirement{Mode: bots.Always}); slices.Contains(applying, always) {
				branch.BotProtection = &always
			}
		}
		return false
	})
}

func (s *Settings) codeRequirement(kind loginid.Type) bots.Requirement {
	r := &s.BotProtection.Requirements
	return map[loginid.Type]bots.Requirement{loginid.Email: r.EmailCode, loginid.Phone: r.SMSCode}[kind]
}

// guardsDue holds a step that the policy or a hook has added to the requirements, as if it had been generated.
func guardsDue(t *turn, method store.Method) bool {
	if method == store.PrimaryPassword || method == store.SecondaryPassword {
		return t.step().Type == Authenticate && t.Settings.BotProtection.Requirements.Password.Mode == bots.Always
	}
	return t.Settings.codeRequirement(AddressType(method)).Mode == bots.Always
}

func (b *Branch) isGuarded() bool {
	return b.BotProtection != nil && b.BotProtection.Mode == bots.Always
}

// guardsAny reports whether the default flow of a type guards a branch that matches.
func (e *Engine) guardsAny(flowType Type, match func(Branch) bool) bool {
	return e.Settings.BotProtection.Enabled && anyStep(e.Steps(flowType, DefaultName), func(step *Step) bool {
		return slices.ContainsFunc(step.OneOf, func(b Branch) bool { return b.isGuarded() && match(b) })
	})
}

// guards reports whether picking a branch needs a bot check. A hook's word outranks the definition's.
func guards(t *turn, branch *Branch) bool {
	switch demanded := t.token.Demands.Bots; {
	case !t.Settings.BotProtection.Enabled || branch.Identification == WithIDToken:
		return false
	case demanded != nil:
		return demanded.Mode == bots.Always
	case isChallenge(t.token.Name):
		return guardsChallenge(t, branch)
	case t.due != nil && (t.token.Type == Login || t.token.Type == Signup):
		return guardsDue(t, branch.Authentication)
	case t.token.Type == SignupLogin:
		return branch.isGuarded() || t.guardsOpening(Login, branch.leadsTo(Login), branch.Identification) ||
			t.guardsOpening(Signup, branch.leadsTo(Signup), branch.Identification)
	}
	return branch.isGuarded()
}

// guardsOpening reports whether a flow guards one of the branches that it begins with.
func (e *Engine) guardsOpening(flowType Type, name string, way Identification) bool {
	steps := e.Steps(flowType, name)
	return len(steps) > 0 && slices.ContainsFunc(steps[0].OneOf, func(b Branch) bool { return b.Identification == way && b.isGuarded() })
}

// guardsChallenge guards a step of the challenge API if the default flows guard its like.
func guardsChallenge(t *turn, branch *Branch) bool {
	method := branch.Authentication
	if method == store.PrehashedPassword {
		method = store.PrimaryPassword
	}
	same := func(b Branch) bool { return b.Identification == branch.Identification && b.Authentication == method }
	byEmail := func(b Branch) bool { return b.Identification == WithEmail }
	return t.guardsAny(Login, same) || (t.token.Type == Signup && t.guardsAny(Signup, byEmail)) ||
		// A code here may stand for a recovery's.
		((resetting(t) || method == store.PrimaryEmailCode) && t.guardsAny(Recovery, byEmail))
}

// guardOf returns what an option says of its guard, or nil.
func guardOf(t *turn, branch *Branch) *BotProtection {
	if !guards(t, branch) {
		return nil
	}
	announced := &BotProtection{Enabled: true}
	if announced.Provider.Type = t.Settings.BotProtection.Provider.Type; announced.Provider.Type == bots.ALTCHA {
		announced.Provider.ChallengeURL = t.BaseURL + BotChallengePath
	}
	return announced
}

// pendingGuardOf is guardOf until the flow has passed its check.
func pendingGuardOf(t *turn, branch *Branch) (*BotProtection, error) {
	announced := guardOf(t, branch)
	if announced == nil {
		return nil, nil
	}
	if verdict, _, err := t.Store.Counter(t.ctx, verdictKey(t), t.now); verdict.Count == botPassed || err != nil {
		return nil, err
	}
	return announced, nil
}

// verdictKey follows the binding in the challenge API, whose flows begin anew with each request.
func verdictKey(t *turn) store.Key {
	if isChallenge(t.token.Name) {
		return t.Keys.MAC(purposeBotVerdict, t.caller.Binding)
	}
	return t.Keys.MAC(purposeBotVerdict, t.token.ID)
}

// guardedBy has a form pass the branch's bot check before anything is judged or sent.
func (f form) guardedBy(t *turn, branch *Branch) form {
	judge := f.judge
	f.judge = func(input Input) (*entry, error) {
		if err := passGuard(t, branch); err != nil {
			return nil, err
		}
		return judge(input)
	}
	return f
}

func passGuard(t *turn, branch *Branch) error {
	// The flow that a provider leads to may want a check, and the provider's callback cannot carry one.
	inAdvance := t.token.Type == SignupLogin && branch.Identification == WithProvider && t.Settings.BotProtection.Enabled && t.input.Has(botField)
	if !guards(t, branch) && !inAdvance {
		return nil
	}
	verdict, judged, err := t.Store.Counter(t.ctx, verdictKey(t), t.now)
	switch {
	case err != nil || verdict.Count == botPassed:
		return err
	case judged:
		return errBot(bots.ErrRefused)
	}
	provider := t.Settings.BotProtection.Provider.Type
	proof := BotProof{provider, t.caller.BotResponse}
	if t.input.Has(botField) && (json.Unmarshal(t.input[botField], &proof) != nil || proof.Type != provider) {
		return fault.Validation("bot_protection must have the type "+string(provider)+" and a response", shape.Format("/"+botField, string(provider)))
	}
	return t.checkBot(t.ctx, t.meter, verdictKey(t), proof.Response)
}

// checkBot verifies an answer and records the verdict. One answer serves one flow.
func (e *Engine) checkBot(ctx context.Context, m limit.Meter, verdictKey store.Key, response string) error {
	if response == "" || len(response) > maxBotResponseBytes {
		missing := fault.Cause{Kind: "required", Details: fault.Details{Missing: []string{botField}}}
		return fault.Validation(ErrBotProofMissing.Error(), missing).Because(ErrBotProofMissing)
	}
	name, failure := e.botChecker().Verify(ctx, response, m.IP, m.Now)
	if failure != nil && e.botChecker().Type == bots.ALTCHA {
		return errBot(failure) // It cost nothing to check, so it is not worth a write.
	}
	verdict := store.Counter{Key: verdictKey, Count: botFailed, TouchedAt: m.Now, ExpiresAt: m.Now.Add(max(Lifetime, bots.Lifetime) + clockSkew)}
	err := e.Store.Write(ctx, func(tx *store.Tx) error {
		if failure == nil {
			used := verdict
			used.Key, used.Subject = e.Keys.MAC(purposeBotAnswer, name), verdictKey[:]
			first, _, err := tx.Start(ctx, used, m.Now)
			if err != nil {
				return err
			}
			if store.Key(first.Subject) != verdictKey {
				return errBot(bots.ErrRefused)
			}
			verdict.Count = botPassed
		}
		_, _, err := tx.Start(ctx, verdict, m.Now)
		return err
	})
	return cmp.Or(err, errBot(failure))
}

func errBot(failure error) error {
	switch {
	case failure == nil:
		return nil
	case errors.Is(failure, bots.ErrRefused):
		return fault.New(fault.BotRefused, "bot protection verification failed").Because(failure)
	}
	return fault.New(fault.BotCheckDown, "the bot protection service is unavailable").Because(failure)
}

// guardStranger asks of an unknown user the check that a known one meets at the password, so that neither tells which it is.
func (e *Engine) guardStranger(ctx context.Context, caller Caller) error {
	atPassword := e.guardsAny(Login, func(b Branch) bool { return b.Authentication == store.PrimaryPassword })
	if !atPassword || e.guardsAny(Login, func(b Branch) bool { return b.Identification.IsLoginID() }) {
		return nil
	}
	return e.checkBot(ctx, e.meterOf(caller.IP), store.Key(crypto.Random(len(store.Key{}))), caller.BotResponse)
}
