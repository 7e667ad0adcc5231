package hooks

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"authflow/store"
)

// Demands are what the handlers ask of a flow. They travel in its token, and each part stands until a later answer replaces it.
type Demands struct {
	Constraints *struct {
		// AMR lists values that must all be in the flow's amr.
		AMR []string `json:"amr"`
	} `json:"constraints,omitempty"`
	Bots *struct {
		Mode string `json:"mode"`
	} `json:"bot_protection,omitempty"`
	Limits *struct {
		General     *Weight `json:"authentication.general,omitempty"`
		Enumeration *Weight `json:"authentication.account_enumeration,omitempty"`
	} `json:"rate_limits,omitempty"`
}

// Weight is how many tries one try counts as.
type Weight struct {
	Weight *float64 `json:"weight"`
}

func (w *Weight) value() float64 {
	if w == nil || w.Weight == nil {
		return 1
	}
	return *w.Weight
}

// AMR returns the values that the flow's amr must have.
func (d Demands) AMR() []string {
	if d.Constraints == nil {
		return nil
	}
	return d.Constraints.AMR
}

// Weights returns what a wrong credential and a lookup of an unknown user count as.
func (d Demands) Weights() (general, enumeration float64) {
	if d.Limits == nil {
		return 1, 1
	}
	return d.Limits.General.value(), d.Limits.Enumeration.value()
}

func (d Demands) check(event Event) error {
	known := []string{"mfa", "otp", "pwd", "sms", "x_passkey"}
	for _, method := range []store.Method{
		store.PrimaryPassword, store.PrimaryEmailCode, store.PrimarySMSCode, store.PrimaryPasskey,
		store.SecondaryPassword, store.SecondaryTOTP, store.SecondaryEmailCode, store.SecondarySMSCode, store.RecoveryCode,
	} {
		known = append(known, "x_"+string(method))
	}
	unknown := slices.IndexFunc(d.AMR(), func(value string) bool { return !slices.Contains(known, value) })
	switch general, enumeration := d.Weights(); {
	case unknown >= 0:
		return fmt.Errorf("constraints.amr has %.40q, which is not one of %s", d.AMR()[unknown], strings.Join(known, ", "))
	case d.Constraints != nil && len(d.AMR()) > len(known):
		return errors.New("constraints.amr repeats itself")
	case general < 0 || enumeration < 0:
		return errors.New("a weight must be 0 or more")
	case d.Bots != nil && event == PreAuthenticated:
		return errors.New("this event takes no bot_protection")
	case d.Bots != nil && d.Bots.Mode != "always" && d.Bots.Mode != "never":
		return errors.New("bot_protection.mode must be always or never")
	}
	return nil
}

// Flow is how far a flow has come.
type Flow struct {
	Name struct {
		Type string `json:"type"`
		Name string `json:"name"`
	} `json:"authentication_flow"`
	User            *User            `json:"user"`
	AMR             []string         `json:"amr"`
	Identifications []Identification `json:"asserted_identifications"`
	Authentications []Authentication `json:"asserted_authentications"`
}

// Identification is one way in which a flow's user was named.
type Identification struct {
	Way      string    `json:"identification"`
	Identity *Identity `json:"identity"`
	// IDToken is always null, as a handler has no use for a token but to leak it.
	IDToken *string `json:"id_token"`
}

// Authentication is one method that was proved or set up.
type Authentication struct {
	Method        store.Method   `json:"authentication"`
	Authenticator *authenticator `json:"authenticator"`
}

type authenticator struct {
	meta
	UserID  string `json:"user_id"`
	Type    string `json:"type"`
	Kind    string `json:"kind"`
	Default bool   `json:"is_default"`
}

// AuthenticationOf describes a method of a user. One that is not stored, such as a code to a login ID, has no ID.
func AuthenticationOf(user *store.User, method store.Method) Authentication {
	a := Authentication{Method: method}
	if kind, name, _ := strings.Cut(string(method), "_"); kind == "primary" || kind == "secondary" {
		a.Authenticator = &authenticator{meta: metaOf("", user), UserID: user.ID, Type: name, Kind: kind}
		if held := user.Authenticator(method); held != nil {
			a.Authenticator.meta = meta{held.ID, held.CreatedAt, held.CreatedAt}
		}
	}
	return a
}

type flowPayload struct {
	Flow           *Flow           `json:"authentication_context"`
	Identification *Identification `json:"identification,omitempty"`

	event   Event
	demands Demands
}

func (p *flowPayload) take(approval *answer) error {
	if approval.Mutations != nil {
		return errors.New("this event takes no mutations")
	}
	p.demands = Demands{
		cmp.Or(approval.Constraints, p.demands.Constraints), cmp.Or(approval.Bots, p.demands.Bots), cmp.Or(approval.Limits, p.demands.Limits),
	}
	return approval.check(p.event)
}

// AskAboutFlow runs one of the events of a flow, and returns the demands that stand afterwards.
func (r *Runner) AskAboutFlow(ctx context.Context, event Event, flow *Flow, from Origin, standing Demands) (Demands, error) {
	p, userID := &flowPayload{Flow: flow, event: event, demands: standing}, ""
	if flow.User != nil {
		userID = flow.User.ID
	}
	if event == PostIdentified {
		p.Identification = &flow.Identifications[len(flow.Identifications)-1]
	}
	err := r.run(ctx, event, userID, from, p)
	return p.demands, err
}
