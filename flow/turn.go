package flow

import (
	"context"
	"errors"
	"slices"
	"time"

	"authflow/flow/internal/guess"
	"authflow/flow/internal/limit"
	"authflow/internal/access/invitation"
	"authflow/internal/outbound/hooks"
	"authflow/internal/session"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// RecentAuthentication is how long after a proof a session may change the account.
const RecentAuthentication = 10 * time.Minute

// turn is one request's work on a flow.
type turn struct {
	*Engine
	state
	ctx    context.Context //nolint:containedctx // A turn lives exactly as long as its request.
	caller Caller
	meter  limit.Meter
	now    time.Time
	token  token
	// Store is the engine's, for this request alone.
	Store *store.Store
	// tab is open while inputs are judged.
	tab   *guess.Tab
	found lookup

	// stored is the flow's user as the database has them, once that user exists.
	stored *store.User
	// invited holds the terms of the flow's invitation.
	invited *invitation.Terms
	// spends use up the codes and challenges that were accepted, if the whole request is.
	spends []func(*commit) error
	attach Attachment
	// input is the one that is being judged.
	input Input
}

func (t *turn) current() step { return rowOf(t.step().Type).step }

func (t *turn) begin(start Start) error {
	expires := t.now.Add(Lifetime).Unix()
	t.token = token{
		Format: tokenFormat, ID: t.newFlowID(expires), Expires: expires, Seed: newSeed(), Binding: t.caller.Binding,
		Languages: start.Languages[:min(len(start.Languages), maxLanguagesBytes)], Request: start.Request, Challenge: start.Challenge,
	}
	t.token.Level = start.Level
	if start.Request == nil && t.OAuth.Settings.Client(start.ClientID) != nil {
		t.token.Client = start.ClientID
	}
	if start.Invitation != "" && (start.Type == Signup || start.Type == SignupLogin) {
		t.token.Invitation = t.Invitations().IDOf(start.Invitation)
	}
	if start.Type == Reauth || start.Type == Account {
		t.token.Session = start.Session
	}
	if start.Type == Account {
		if err := t.RequireRecent(start.Session); err != nil {
			return err
		}
	}
	if err := t.switchTo(start.Type, start.Name); err != nil {
		return t.placed(err)
	}
	return t.stillValid()
}

// RequireRecent refuses a session whose last proof is too old for a sensitive change.
func (e *Engine) RequireRecent(s *session.Session) error {
	if s == nil || e.Now().Sub(time.Unix(s.AuthTime, 0)) > RecentAuthentication {
		return fault.New(fault.ReauthRequired, "this change needs a recent sign-in")
	}
	return nil
}

func (t *turn) switchTo(flowType Type, name string) error {
	t.token.Type, t.token.Name, t.token.Path, t.token.User = flowType, name, nil, nil
	plan := t.flows()[flowName{flowType, name}]
	if plan == nil {
		return errFlowNotDefined()
	}
	t.token.Digest = plan.digest
	t.state = t.flows().fold(&t.token)
	if err := t.permitted(); err != nil {
		return err
	}
	err := askHooks(t, hooks.PreInitialize)
	if flowType == Signup && t.step().Type == CreateAuthenticator {
		t.token.User = newUser(t)
		t.user = t.token.User
	}
	return err
}

// permitted refuses the types that the operator has closed, also for flows begun before.
func (t *turn) permitted() error {
	switch {
	case t.token.Type == Signup && t.Settings.Authentication.PublicSignupDisabled && t.token.Invitation == "":
		return fault.New(fault.NoPublicSignup, "public signup is disabled")
	case t.token.Type == Recovery && !t.Settings.ForgotPassword.Enabled:
		return fault.New(fault.RecoveryDisabled, "forgot password is disabled").
			With(fault.Info{Cause: fault.Kind{Kind: "FeatureDisabled"}})
	case !mayRun(t):
		return errFlowNotAllowed()
	}
	return nil
}

// run gives the inputs to the flow. stateToken is the token of the present state, if it has one yet.
func (t *turn) run(inputs []Input, stateToken string) (*Result, error) {
	before := *t
	result, err := t.advance(inputs)
	if err == nil || len(inputs) == 0 || fault.Is(err, fault.FlowNotFound) {
		return result, err
	}
	// If even the earlier state cannot be shown, the refusal of the input is still the news.
	result, _ = before.result(stateToken)
	return result, err
}

func (t *turn) advance(inputs []Input) (result *Result, err error) {
	t.tab = &guess.Tab{Store: t.Store}
	defer func() {
		if unpaid := t.tab.Close(t.ctx); unpaid != nil && err == nil {
			result, err = nil, unpaid
		}
	}()
	for _, input := range inputs {
		if t.finished() {
			return nil, errFlowNotFound()
		}
		if err := t.feed(input); err != nil {
			return nil, err
		}
	}
	if t.finished() {
		return t.finish()
	}
	// Showing can fail, as when a provider is down, and so comes before anything is spent.
	result, err = t.result("")
	if err == nil && len(t.spends) > 0 {
		err = t.commit(t.spends...)
	}
	if err != nil {
		return nil, err
	}
	return result, nil
}

// feed offers one input to the current step, and what is left of it to those that follow.
func (t *turn) feed(input Input) error {
	var used []string
	t.input = input
	for !t.finished() {
		forms, stepType := t.current().forms(t), t.step().Type
		form := match(forms, input, used)
		if form == nil && used == nil {
			return misfit(forms, input)
		}
		if form == nil {
			return nil
		}
		if form.check != nil {
			if err := form.check(input); err != nil {
				return err
			}
		}
		entry, err := form.judge(input)
		if err != nil && stepType == ResetPassword {
			return err // Authgear raises these at commit, so its clients see no FlowType.
		}
		if err != nil {
			return t.placed(err)
		}
		for _, field := range form.fields {
			if input.Has(field.Name) {
				used = append(used, field.Name)
			}
		}
		if err := t.pass(entry); err != nil {
			return err
		}
		if err := t.settle(); err != nil {
			return err
		}
	}
	return nil
}

// accept adds an entry to the path, in place of the open one. A nil entry leaves the path as it is.
func (t *turn) accept(e *entry) {
	if e == nil {
		return
	}
	path := t.token.Path
	if t.state.open != nil {
		path = path[:len(path)-1]
	}
	t.token.Path = append(slices.Clip(path), e)
	t.apply(e)
	if !e.Skipped {
		t.token.Seed = newSeed()
	}
}

// pass accepts an entry, and tells the hooks if it has named the user.
func (t *turn) pass(e *entry) error {
	t.accept(e)
	if n := len(t.passed); n > 0 && t.passed[n-1].entry == e && t.passed[n-1].way() != "" {
		return t.placed(askHooks(t, hooks.PostIdentified))
	}
	return nil
}

// settle passes the steps that need no input. Once the flow's own demands are met, the policy and the hooks may add some.
func (t *turn) settle() error {
	for asked := false; t.state.open == nil; {
		var next *entry
		var err error
		if !asked && t.closing() {
			next, err = stillDue(t)
			asked = next == nil
		}
		if next == nil && err == nil && t.proofsOver() {
			// A linking's login meets the hooks' demands before its signup goes on.
			if next, err = stillDemanded(t); next == nil && err == nil && resumeSignup(t) {
				if err := askHooks(t, hooks.PostIdentified); err != nil {
					return t.placed(err)
				}
				asked = false
				continue
			}
		}
		if next == nil && err == nil && !t.finished() {
			next, err = t.current().enter(t)
		}
		if next == nil || err != nil {
			return t.placed(err)
		}
		if err := t.pass(next); err != nil {
			return err
		}
	}
	return nil
}

// placed says in which type of flow a refusal was raised.
func (t *turn) placed(err error) error {
	if refusal, ok := errors.AsType[*fault.Error](err); ok && refusal.Reason != fault.FlowNotFound {
		refusal.Info.FlowType = string(t.token.Type)
	}
	return err
}

func (t *turn) languages() []string { return []string{t.token.Languages, t.caller.Languages} }
