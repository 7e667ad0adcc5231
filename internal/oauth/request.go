package oauth

import (
	"context"
	"errors"
	"net/url"
	"time"

	"authflow/crypto"
	"authflow/internal/session"
)

const (
	purposeRequest crypto.Purpose = "authorization-request"

	// requestLifetime outlasts many flows, so that a page left open can start again and still return to the app.
	requestLifetime = 24 * time.Hour
)

// Request is a checked authorization request. A flow carries it from start to finish, so it is kept small.
type Request struct {
	ClientID    string `json:"c"`
	RedirectURI string `json:"r"`
	Issued      int64  `json:"t"`
	Scope       Scope  `json:"sc,omitempty"`
	State       string `json:"s,omitempty"`
	Nonce       string `json:"n,omitempty"`
	// Challenge is the PKCE challenge, by S256.
	Challenge string       `json:"ch,omitempty"`
	Mode      ResponseMode `json:"m,omitempty"`
	// NoCode stands for response_type=none.
	NoCode bool   `json:"nc,omitempty"`
	Prompt Prompt `json:"p,omitempty"`
	// MaxAge is in seconds. A max_age of 0 is kept as PromptLogin.
	MaxAge int64 `json:"a,omitempty"`
	// Level is the assurance asked for by acr_values. A flow steps up to it as far as the user can.
	Level     int    `json:"l,omitempty"`
	LoginHint string `json:"h,omitempty"`
	Languages string `json:"ui,omitempty"`
	// UIState is x_state, a note from the client to its custom UI.
	UIState string `json:"xs,omitempty"`
	// FlowGroup is x_authentication_flow_group, the flows that the pages are to run.
	FlowGroup string `json:"fg,omitempty"`
	// NoCookie says that the session cookie is neither read nor set.
	NoCookie bool `json:"ns,omitempty"`
	// SignupFirst stands for x_page=signup.
	SignupFirst bool `json:"su,omitempty"`
	// PushID names a pushed request, which gives one code only.
	PushID string `json:"id,omitempty"`

	// Resources are the URIs of those that the client asked for.
	Resources []string `json:"rs,omitempty"`
	// Thumbprint names the only key whose holder can redeem the code.
	Thumbprint string `json:"jkt,omitempty"`
	// ClientName is what a client that registered itself was called when it asked.
	ClientName string `json:"cn,omitempty"`
	// UserCode is set on a device's request. RedirectURI is then a page of ours, and State names the device.
	UserCode string `json:"uc,omitempty"`

	// UserID is the user named by id_token_hint. Nobody else can answer the request.
	UserID string `json:"u,omitempty"`
	// Subject is the session that a Reauth flow would authenticate again.
	Subject *session.Session `json:"ses,omitempty"`
	// Need is what the user was sent to the sign-in pages for.
	Need Need `json:"do,omitempty"`
	// Browser is the secret of the browser that began the request. It is empty if none did.
	Browser string `json:"b,omitempty"`
	// Direct marks a native client's request that came straight to the flow API.
	Direct bool `json:"d,omitempty"`
	// ByCookie has the tokens say, in amr, that the session cookie answered the request with no new proof.
	ByCookie bool `json:"k,omitempty"`
}

func (o *Server) newRequest(client *Client) *Request {
	r := &Request{ClientID: client.ID, Issued: o.Now().Unix()}
	if client.SelfRegistered() {
		r.ClientName = client.Name
	}
	return r
}

// Opening is what a flow that answers a request starts with.
type Opening struct {
	// Session and Languages are for flow.Start, and LoginHint fills the first field.
	Session   *session.Session
	Languages string
	LoginHint string
	Need      Need
}

// Opening returns what a flow for the request starts with. The request may be nil.
func (r *Request) Opening() Opening {
	if r == nil {
		return Opening{}
	}
	return Opening{Session: r.Subject, Languages: r.Languages, LoginHint: r.LoginHint, Need: r.Need}
}

// Description returns the parameters that tell a custom UI whose request it handles. They are never read back.
func (r *Request) Description() url.Values {
	params := url.Values{"client_id": {r.ClientID}, "redirect_uri": {r.RedirectURI}}
	if r.State != "" {
		params.Set("state", r.State)
	}
	return params
}

// SealRequest returns the x_ref of a request.
func (o *Server) SealRequest(r *Request) (string, error) {
	return crypto.SealJSON(o.Keys, purposeRequest, r, o.Now())
}

// OpenRequest returns the request in an x_ref, or ErrEnded.
func (o *Server) OpenRequest(ctx context.Context, ref string) (*Request, error) {
	r, err := crypto.OpenJSON[Request](o.Keys, purposeRequest, ref, o.Now())
	if err != nil || !o.stands(&r, requestLifetime) {
		return nil, session.ErrEnded
	}
	if r.Subject != nil {
		if err = o.checkSubject(ctx, &r); errors.Is(err, session.ErrEnded) {
			r.Subject, r.Need, err = nil, NeedLogin, nil
		}
	}
	return &r, err
}

// stands reports whether a request is young enough, and the configuration still allows its redirect.
func (o *Server) stands(r *Request, lifetime time.Duration) bool {
	switch client := o.Client(r.ClientID); {
	case client == nil || !o.Now().Before(time.Unix(r.Issued, 0).Add(lifetime)):
		return false
	case client.origin == byDocument: // Its document was read when it asked.
		return true
	case r.UserCode != "":
		return client.Allows(GrantDevice)
	default:
		return client.redirectsTo(r.RedirectURI)
	}
}

// RequestIn returns the request that a hand-over query names by x_ref, or that a native client
// spells out in it. It returns nil if there is none; an unknown x_ref counts as none.
func (o *Server) RequestIn(ctx context.Context, query url.Values) (*Request, error) {
	if ref := query.Get("x_ref"); ref != "" {
		r, err := o.OpenRequest(ctx, ref)
		if errors.Is(err, session.ErrEnded) {
			return nil, nil //nolint:nilnil // A flow needs no request.
		}
		return r, err
	}
	if !query.Has("response_type") && !query.Has("code_challenge") {
		return nil, nil //nolint:nilnil // A flow needs no request.
	}
	if client := o.Client(query.Get("client_id")); client != nil && client.Type != Native {
		return nil, Refuse(UnauthorizedClient, "only a native client may skip /oauth2/authorize; pass on the query that has x_ref")
	}
	r, err := o.ParseRequest(ctx, query)
	if err != nil {
		return nil, err
	}
	r.Direct, r.NoCookie, r.Mode = true, true, ModeQuery
	return r, nil
}
