package flow

import (
	"context"
	"errors"
	"slices"

	"github.com/google/uuid"

	"authflow/internal/oauth"
	"authflow/internal/session"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// The flows of the challenge API. Each names a user by email address, and then repeats one step,
// which asks the policy what is due.
const (
	challengeFlow  = builtinPrefix + "challenge"
	challengeReset = builtinPrefix + "challenge_reset"

	nameByAddress  StepType = "name_by_address"
	proveWhatIsDue StepType = "prove"

	// maxProofs is the longest run: a code, the password, a second factor, a passkey, a new password.
	maxProofs = 5
)

func addChallengeFlows(flows catalog) {
	proofs := slices.Repeat([]Step{{Type: proveWhatIsDue}}, maxProofs)
	for _, name := range []string{challengeFlow, challengeReset} {
		byEmail := Branch{Identification: WithEmail, LoginFlow: name, SignupFlow: challengeFlow}
		named := []Step{{Type: nameByAddress, Name: loginIDStep, OneOf: []Branch{byEmail}}}
		flows.add(SignupLogin, name, named)
		flows.add(Login, name, slices.Concat(named, proofs))
		if name == challengeFlow {
			flows.add(Signup, name, slices.Concat(named, proofs))
		}
	}
	flows.add(Account, challengeFlow, proofs)
}

// Claimant is someone who has typed an address into a client of the challenge API.
type Claimant struct {
	Address string
	// Reset asks for a new password.
	Reset bool
	// Session is the browser's, if it is live and falls short of the request only in its level.
	Session *session.Session
}

// BeginChallenge starts a login, or a signup if the address is nobody's, and mails a code if that
// comes first. Of the request it keeps the client and the level. Every state shows a *ProofData.
func (e *Engine) BeginChallenge(ctx context.Context, caller Caller, request *oauth.Request, claimant Claimant) (*Result, error) {
	t, err := e.newTurn(ctx, caller)
	if err != nil {
		return nil, err
	}
	if err := beginAs(t, SignupLogin, request, claimant); err != nil {
		return nil, err
	}
	if sparesCode(t, claimant.Session) {
		start := Start{Type: Account, Name: challengeFlow, Request: t.token.Request, Session: claimant.Session}
		if err := t.begin(start); err != nil {
			return nil, err
		}
	}
	due, err := dueProofs(t)
	if err != nil {
		return nil, err
	}
	if slices.Index(due, store.PrimaryEmailCode) == 0 {
		if err := mailCode(t); err != nil && !errors.Is(err, ErrCodePending) {
			return nil, err
		}
	}
	return t.result("")
}

// ResumeChallenge returns to the first state of a flow from no more than its user's ID, since the
// challenge API hands out no token until something is proved. next is the proof about to be given.
func (e *Engine) ResumeChallenge(ctx context.Context, caller Caller, request *oauth.Request, userID string, next store.Method) (*Result, error) {
	t, err := e.newTurn(ctx, caller)
	if err != nil {
		return nil, err
	}
	mailed, err := mailingTo(t, userID)
	if err != nil {
		return nil, err
	}
	user, err := orNobody(e.Store.User(ctx, userID))
	if err != nil {
		return nil, err
	}
	// A user who has asked for a reset may still remember the password.
	flowType, claimant := Signup, Claimant{Address: mailed.Address, Reset: mailed.Reset && next != store.PrehashedPassword}
	if user != nil {
		flowType = Login
		if own := user.FirstIdentity(store.ByEmail); own != nil && claimant.Address == "" {
			claimant.Address = own.Value
		}
	}
	unknown := fault.New(fault.UserNotFound, "user not found")
	if claimant.Address == "" {
		return nil, unknown
	}
	if err := beginAs(t, flowType, request, claimant); err != nil {
		return nil, err
	}
	if t.user.ID != userID {
		return nil, unknown
	}
	return t.result("")
}

// Attachment writes what must stand or fall with the end of a flow, in its transaction.
type Attachment func(tx *store.Tx, userID string) error

// SubmitWith is Submit, and runs attach, which may be nil, if the input finishes the flow.
func (e *Engine) SubmitWith(ctx context.Context, caller Caller, stateToken string, input Input, attach Attachment) (*Result, error) {
	t, err := e.resume(ctx, caller, stateToken, input)
	if err != nil {
		return nil, err
	}
	t.attach = attach
	return t.advance([]Input{input})
}

func beginAs(t *turn, flowType Type, request *oauth.Request, claimant Claimant) error {
	start := Start{
		Type: flowType, Name: challengeFlow, Languages: request.Languages,
		Request: &oauth.Request{ClientID: request.ClientID, Level: request.Level},
	}
	if claimant.Reset {
		start.Name = challengeReset
	}
	if err := t.begin(start); err != nil {
		return err
	}
	return t.feed(Answer{Identification: WithEmail, LoginID: claimant.Address}.Input())
}

// sparesCode reports whether a session has just proved as much as a code would, for a user who is about to make a password.
func sparesCode(t *turn, held *session.Session) bool {
	return t.RequireRecent(held) == nil && held.UserID == t.user.ID && held.Version == t.user.Version &&
		session.Level(held.Methods) == codeLevel && t.token.Request.Level > codeLevel &&
		!resetting(t) && t.stored.Authenticator(store.PrehashedPassword) == nil
}

func resetting(t *turn) bool { return t.token.Name == challengeReset }

func isChallenge(name string) bool { return name == challengeFlow || name == challengeReset }

// addressStep is identifyStep for flows that are begun anew with each request until something is
// proved. A new user's ID must outlast them, so it follows from the binding and the address.
type addressStep struct{ identifyStep }

func (s addressStep) forms(t *turn) []form {
	forms := s.identifyStep.forms(t)
	identify := forms[0].judge
	forms[0].judge = func(input Input) (*entry, error) {
		e, err := identify(input)
		if err == nil && e.Claimed {
			random := t.Keys.Derive(purposeUserID, t.caller.Binding, e.Address.ID())
			id := uuid.UUID(random[:16])
			id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80 // Version 4.
			e.User.ID = id.String()
		}
		return e, err
	}
	return forms
}
