package oauth

import (
	"context"
	"net/url"
	"strings"
	"time"

	"authflow/crypto"
)

// PushLifetime is how long a pushed request can be used.
const PushLifetime = 10 * time.Minute

const (
	pushPrefix = "urn:ietf:params:oauth:request_uri:"

	purposePushed   crypto.Purpose = "pushed-request"
	purposeAnswered crypto.Purpose = "pushed-request-answered"
)

// Push checks the request of an authenticated client and returns its request_uri (RFC 9126). It writes nothing.
func (o *Server) Push(ctx context.Context, caller Caller, params url.Values) (requestURI string, err error) {
	if params.Has("request_uri") {
		return "", Refuse(InvalidRequest, "a pushed request cannot hold a request_uri")
	}
	params.Set("client_id", caller.ID)
	r, err := o.ParseRequest(ctx, params)
	if err != nil {
		return "", err
	}
	if len(caller.Proof.Headers) > 0 {
		held, err := o.possessionOf(caller, r.Scope)
		if err != nil {
			return "", err
		}
		if r.Thumbprint != "" && r.Thumbprint != held.thumbprint {
			return "", Refuse(InvalidProof, "dpop_jkt is not the thumbprint of the DPoP proof's key")
		}
		r.Thumbprint = held.thumbprint
	}
	r.PushID = newID()
	sealed, err := crypto.SealJSON(o.Keys, purposePushed, r, o.Now())
	return pushPrefix + sealed, err
}

// OpenPushed returns the request under a request_uri. It can be opened until a code has been issued for it.
func (o *Server) OpenPushed(ctx context.Context, requestURI string) (*Request, error) {
	sealed, ours := strings.CutPrefix(requestURI, pushPrefix)
	r, err := crypto.OpenJSON[Request](o.Keys, purposePushed, sealed, o.Now())
	if !ours || err != nil || !o.stands(&r, PushLifetime) {
		return nil, errPushGone()
	}
	answered, err := o.Sessions.Marked(ctx, purposeAnswered, r.PushID)
	if err != nil {
		return nil, err
	}
	if answered {
		return nil, errPushGone()
	}
	return &r, nil
}

// ReadRequest returns the request that a browser brings to an authorization endpoint, spelled out or pushed before.
func (o *Server) ReadRequest(ctx context.Context, params url.Values) (*Request, error) {
	requestURI := params.Get("request_uri")
	if !strings.HasPrefix(requestURI, pushPrefix) {
		return o.ParseRequest(ctx, params)
	}
	r, err := o.OpenPushed(ctx, requestURI)
	if err == nil && r.ClientID != params.Get("client_id") {
		return nil, Refuse(InvalidRequest, "client_id is not the client that pushed the request")
	}
	return r, err
}

func (o *Server) spendPush(ctx context.Context, r *Request) error {
	if r.PushID == "" {
		return nil
	}
	first, err := o.Sessions.Mark(ctx, purposeAnswered, r.PushID, time.Unix(r.Issued, 0).Add(requestLifetime))
	if err == nil && !first {
		return errPushGone()
	}
	return err
}

func errPushGone() error {
	return Refuse(InvalidRequestURI, "request_uri is unknown, has expired or has been used")
}
