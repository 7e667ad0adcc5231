package oauth

import (
	"context"
	"encoding/json"
	"math"
	"net/url"
	"strings"
	"time"

	"authflow/crypto"
	"authflow/store"
)

// SchemeDPoP is the type of a token that is bound to a key, and its scheme in the Authorization header.
const SchemeDPoP = "DPoP"

const (
	typeProof = "dpop+jwt"

	purposeProof crypto.Purpose = "dpop-proof"

	// proofWindow is how far a proof's iat may be from now, either way.
	proofWindow = 5 * time.Minute
)

// Proof is the DPoP headers of a request, unchecked, with the request that they must be for (RFC 9449).
type Proof struct {
	Headers     []string
	Method, URL string
}

type proofClaims struct {
	ID        string  `json:"jti"`
	Method    string  `json:"htm"`
	URL       string  `json:"htu"`
	IssuedAt  float64 `json:"iat"`
	TokenHash string  `json:"ath"`
}

// possession is a checked proof. The zero value stands for none.
type possession struct {
	thumbprint, id string
	issuedAt       time.Time
}

// confirmation is the cnf claim.
type confirmation struct {
	Thumbprint string `json:"jkt"`
}

// check spends nothing. The access token is empty at the endpoints that take none.
func (p Proof) check(accessToken string, now time.Time) (possession, error) {
	if len(p.Headers) != 1 {
		return possession{}, Refuse(InvalidProof, "send exactly one DPoP header")
	}
	thumbprint, payload, err := crypto.VerifySelfSigned(typeProof, p.Headers[0])
	if err != nil {
		return possession{}, Refuse(InvalidProof, "the DPoP proof is refused: "+err.Error())
	}
	var claims proofClaims
	var problem string
	switch {
	case json.Unmarshal(payload, &claims) != nil || claims.ID == "":
		problem = "claims must be jti, htm, htu and iat"
	case claims.Method == "" || claims.Method != p.Method:
		problem = "htm is not the request's method"
	case !SamePage(claims.URL, p.URL):
		problem = "htu is not the request's public address"
	case math.Abs(claims.IssuedAt-float64(now.Unix())) > proofWindow.Seconds():
		problem = "iat is more than 5 minutes from now"
	case accessToken != "" && claims.TokenHash != digest(accessToken):
		problem = "ath is not the hash of the access token"
	default:
		return possession{thumbprint, claims.ID, time.Unix(int64(claims.IssuedAt), 0)}, nil
	}
	return possession{}, Refuse(InvalidProof, "the DPoP proof's "+problem)
}

// SamePage reports whether two addresses are one, query and fragment apart.
func SamePage(first, second string) bool {
	page := func(address string) string {
		address, _, _ = strings.Cut(address, "#")
		address, _, _ = strings.Cut(address, "?")
		return canonicalURI(address)
	}
	return page(first) != "" && page(first) == page(second)
}

// possessionOf returns the proof to which a caller's tokens of a scope are bound, if any.
func (o *Server) possessionOf(caller Caller, scope Scope) (possession, error) {
	switch {
	case caller.RequireDPoP && len(caller.Proof.Headers) == 0:
		return possession{}, Refuse(InvalidProof, "this client must send a DPoP proof")
	case len(caller.Proof.Headers) == 0, caller.ignoresProofs(scope):
		return possession{}, nil
	}
	return caller.Proof.check("", o.Now())
}

// possessionFor is possessionOf for a code or refresh token that is bound to a thumbprint, unless that is empty.
// It binds the grant of a public client, which has no other way to show that a refresh token is its own.
func (o *Server) possessionFor(caller Caller, g *grant, thumbprint string) (possession, error) {
	held, err := o.possessionOf(caller, g.Scope)
	if err == nil && thumbprint != "" && thumbprint != held.thumbprint {
		err = Refuse(InvalidGrant, "the grant is bound to a key; send a DPoP proof made with it")
	}
	if caller.Public() {
		g.BoundTo = held.thumbprint
	}
	return held, err
}

// ignoresProofs is for Authgear's mobile SDKs, which send proofs and then present their tokens as Bearer.
func (c *Client) ignoresProofs(scope Scope) bool { return c.hasFullAccess(scope) && !c.RequireDPoP }

// spendProof lets a proof count once.
func (o *Server) spendProof(ctx context.Context, tx *store.Tx, p possession) error {
	if p.thumbprint == "" {
		return nil
	}
	_, first, err := tx.Take(ctx, o.Keys.MAC(purposeProof, p.thumbprint, p.id), 1, o.Now(), p.issuedAt.Add(proofWindow+clockSlack))
	if err == nil && !first {
		return Refuse(InvalidProof, "the DPoP proof has been used before")
	}
	return err
}

// readThumbprint binds the code to the key that dpop_jkt names.
func (r *Request) readThumbprint(client *Client, params url.Values) error {
	if params.Get("dpop_jkt") == "" || client.ignoresProofs(Scope(params.Get("scope"))) {
		return nil
	}
	r.Thumbprint = params.Get("dpop_jkt")
	if sum, err := idEncoding.DecodeString(r.Thumbprint); err != nil || len(sum) != 32 {
		return r.Refuse(InvalidRequest, "dpop_jkt must be a SHA-256 thumbprint in base64url")
	}
	return nil
}

// IsBound reports whether a token, live or not, is an access token of ours that needs a proof.
func (o *Server) IsBound(token string) bool {
	claims, err := verify[accessClaims](o, typeAccess, token)
	return err == nil && claims.Confirmation != confirmation{}
}

// CheckBound is CheckAccess for a token that comes with a proof, which it spends. A bad proof is an *Error.
func (o *Server) CheckBound(ctx context.Context, token string, proof Proof) (*Access, error) {
	held, err := proof.check(token, o.Now())
	if err != nil {
		return nil, err
	}
	access, err := o.checkOwnAccess(ctx, token, held.thumbprint)
	if err == nil {
		err = o.Store.Write(ctx, func(tx *store.Tx) error { return o.spendProof(ctx, tx, held) })
	}
	if err != nil {
		return nil, err
	}
	return access, nil
}
