// Package flow is the engine behind every way of signing up and in. It knows nothing of HTTP.
//
// A flow is a Definition: steps, and branches with steps of their own. Its state is the fold of a
// path over that definition, and the path travels in a sealed token, so the engine keeps nothing
// between requests. Whoever holds an old token can rewind the path; what must not be rewound
// (guesses, cooldowns, spent codes, the end of the flow) is a counter in the store.
//
// A request is one turn: open the token, offer each input to the current step, commit what was
// spent in one transaction, seal the new path. A step shows itself and judges an input, and never
// calls another step. When the steps run out, the policy says whether anything is still missing.
// The user is written only when the flow finishes.
package flow

import (
	"context"
	"net/netip"
	"sync"
	"time"

	"authflow/crypto"
	"authflow/flow/internal/guess"
	"authflow/flow/internal/limit"
	"authflow/flow/internal/passkey"
	"authflow/flow/internal/sent"
	"authflow/internal/access/credential"
	"authflow/internal/access/policy"
	"authflow/internal/oauth"
	"authflow/internal/outbound/events"
	"authflow/internal/outbound/hooks"
	"authflow/internal/outbound/notify"
	"authflow/internal/outbound/social"
	"authflow/internal/session"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// Parts is what one tenant's engine works with.
type Parts struct {
	*Shared
	Settings *Settings
	TenantID string
	// Product is the name that authenticators show.
	Product string
	// BaseURL is the tenant's public address, with no trailing slash.
	BaseURL string
	// UIOrigins are the origins of custom UIs, which may use passkeys too.
	UIOrigins []string
	Keys      *crypto.Keys
	Store     *store.Store
	Sessions  *session.Manager
	OAuth     *oauth.Server
	Sender    *notify.Sender
	Providers *social.Registry
	Events    *events.Recorder
	Hooks     *hooks.Runner
	Now       func() time.Time
}

// Engine runs the flows of one tenant.
type Engine struct {
	Parts
	// Credentials is how every change to a stored user is saved.
	Credentials *credential.Ledger

	flows   func() catalog
	policy  func() *policy.Policy
	party   passkey.Party
	guesses *guess.Keeper
	post    *sent.Office
}

// New returns an engine. The settings must have passed Check.
func New(parts Parts) *Engine {
	e := &Engine{Parts: parts, flows: sync.OnceValue(parts.Settings.catalog), party: newParty(&parts), guesses: newKeeper(&parts)}
	e.policy, e.post, e.Credentials = sync.OnceValue(parts.Settings.Policy), e.newOffice(), e.newLedger()
	return e
}

// Caller is who is asking.
type Caller struct {
	IP netip.Addr
	// Languages is an Accept-Language value.
	Languages   string
	DeviceToken string
	// Binding ties a flow's tokens to one surface, and there perhaps to one browser: a token is
	// refused under any other. The flow API has none, and cannot start built-in flows.
	Binding string
	// Discreet promises that an unknown login ID goes on to RefuseStranger. It is then not charged
	// as fishing for accounts, since that charge would itself tell.
	Discreet bool
	// Browser, if set, lets an ID token resume the session that the caller's cookie holds.
	Browser Browser
	// UserAgent is the header, by which the user will recognise the device.
	UserAgent string
	// BotResponse answers a bot check, for a surface whose inputs have no place for it.
	BotResponse string
	// OnPages says that a person is at the built-in pages, where block_common holds by default.
	OnPages bool
}

// Browser is a caller that may hold a session.
type Browser interface {
	VisitIfAny() (*session.Visit, error)
}

// Origin is where the caller is, for events and the list of sessions.
func (c Caller) Origin() session.Origin {
	return session.Origin{IP: c.IP, UserAgent: c.UserAgent}
}

// Start says which flow to create.
type Start struct {
	Type Type
	Name string
	// Languages is a ui_locales value. It outranks the caller's for the life of the flow.
	Languages string
	// Request is the authorization request that the flow answers, if any.
	Request *oauth.Request
	// ClientID names the client whose allowlist holds, where no Request does.
	ClientID string
	// Session is who a Reauth flow authenticates again, or whose account an Account flow changes.
	Session *session.Session
	// Challenge, if set, is the flow's passkey challenge, for an API that carries no state token.
	// The caller answers for its freshness, and must not accept it for longer than Lifetime.
	Challenge []byte
	// Invitation is the secret of a link that opens a signup.
	Invitation string
	// Level is the assurance to step up to, where no Request names one.
	Level int
}

// Result is one state of a flow.
type Result struct {
	ID     string `json:"id"`
	Token  string `json:"state_token"`
	Type   Type   `json:"type"`
	Name   string `json:"name"`
	Action Action `json:"action"`

	Request *oauth.Request `json:"-"`
	// UserID is who the flow has identified, and Methods what they have proved so far, which may be nothing.
	UserID  string         `json:"-"`
	Methods []store.Method `json:"-"`
	// LoginID is the last one that was typed, in its stored spelling.
	LoginID string `json:"-"`
	// Outcome is set once the flow has finished.
	Outcome *Outcome `json:"-"`
}

// Outcome is what a finished flow leaves.
type Outcome struct {
	User *store.User
	// Session is new after a signup or login, renewed after Reauth and Account flows, and nil after a recovery.
	Session *session.Session
	// DeviceToken is set if the user asked not to be asked for the second factor on this device again.
	DeviceToken string
}

// Create begins a flow and gives it the inputs, if any. If an input is refused, the result is the
// flow's first state, beside the error.
func (e *Engine) Create(ctx context.Context, caller Caller, start Start, inputs ...Input) (*Result, error) {
	t, err := e.newTurn(ctx, caller)
	if err != nil {
		return nil, err
	}
	if !e.mayStart(caller, start) {
		return nil, errFlowNotDefined().With(fault.Info{FlowType: string(start.Type)})
	}
	if err := t.begin(start); err != nil {
		return nil, err
	}
	if err := t.settle(); err != nil {
		return nil, err
	}
	return t.run(inputs, "")
}

// Submit gives inputs to the state in a token. If one is refused, nothing is spent, and the result
// is that same state, beside the error.
func (e *Engine) Submit(ctx context.Context, caller Caller, stateToken string, inputs ...Input) (*Result, error) {
	t, err := e.resume(ctx, caller, stateToken, inputs...)
	if err != nil {
		return nil, err
	}
	return t.run(inputs, stateToken)
}

// Show returns the state in a token, with its live details. It writes nothing.
func (e *Engine) Show(ctx context.Context, caller Caller, stateToken string) (*Result, error) {
	t, err := e.resume(ctx, caller, stateToken)
	if err != nil {
		return nil, err
	}
	return t.result(stateToken)
}

func (e *Engine) newTurn(ctx context.Context, caller Caller) (*turn, error) {
	meter := e.meterOf(caller.IP)
	return &turn{Engine: e, ctx: ctx, caller: caller, meter: meter, now: meter.Now, Store: e.Store.ForRequest()}, e.countRequest(meter)
}

func (e *Engine) countRequest(meter limit.Meter) error {
	if _, err := meter.Take(limit.Bucket{Name: "API", Limit: e.Settings.RateLimits.APIPerIP}); err != nil {
		return fault.New(fault.TooManyRequests, "too many requests from this address").After(fault.From(err).RetryAfter)
	}
	return nil
}

func (e *Engine) resume(ctx context.Context, caller Caller, stateToken string, inputs ...Input) (*turn, error) {
	t, err := e.newTurn(ctx, caller)
	if err != nil {
		return nil, err
	}
	tok, err := e.open(stateToken, caller.Binding, t.now)
	if err != nil {
		return nil, err
	}
	t.token, t.state = *tok, e.flows().fold(tok)
	return t, load(t, inputs)
}
