package oauth

import (
	"context"
	"errors"
	"net/netip"
	"net/url"
	"time"

	"authflow/crypto"
	"authflow/internal/outbound/events"
)

const (
	purposeCode crypto.Purpose = "authorization-code"

	codeLifetime = 5 * time.Minute

	minVerifierLength, maxVerifierLength = 43, 128
)

// code is the payload of an authorization code.
type code struct {
	grant
	codeTerms
	Nonce      string `json:"n,omitempty"`
	Thumbprint string `json:"jkt,omitempty"`
}

// codeTerms say until when, and by whom, a code can be redeemed.
type codeTerms struct {
	Expires        int64  `json:"x"`
	RedirectDigest string `json:"r"`
	Challenge      string `json:"ch,omitempty"`
}

func (o *Server) termsOf(r *Request) codeTerms {
	return codeTerms{Expires: o.Now().Add(codeLifetime).Unix(), RedirectDigest: digest(r.RedirectURI), Challenge: r.Challenge}
}

// Redemption is what a client presents to turn a code into tokens.
type Redemption struct {
	Code, RedirectURI, Verifier string
	Resources                   []string
}

// RedemptionIn reads the form of a token request.
func RedemptionIn(form url.Values) Redemption {
	return Redemption{Code: form.Get("code"), RedirectURI: form.Get("redirect_uri"), Verifier: form.Get("code_verifier"), Resources: form["resource"]}
}

func (o *Server) sealCode(r *Request, g grant) (string, error) {
	return crypto.SealJSON(o.Keys, purposeCode, code{grant: g, codeTerms: o.termsOf(r), Nonce: r.Nonce, Thumbprint: r.Thumbprint}, o.Now())
}

// Redeem gives tokens for a code, once. A second use fails, and ends the tokens of the first.
func (o *Server) Redeem(ctx context.Context, caller Caller, given Redemption) (*Tokens, error) {
	c, err := o.openCode(caller.Client, given)
	if err != nil {
		return nil, err
	}
	if o.Now().Unix() >= c.Expires {
		return nil, o.refuseReuse(ctx, &c.grant, caller.IP, "the code has expired")
	}
	tokens, err := o.begin(ctx, caller, issue{grant: &c.grant, resources: given.Resources, nonce: c.Nonce, thumbprint: c.Thumbprint}, nil)
	if errors.Is(err, errBegun) {
		return nil, o.refuseReuse(ctx, &c.grant, caller.IP, "the code has been used before")
	}
	return tokens, err
}

// openCode spends and ends nothing, so that whoever merely sees a code cannot harm its owner.
func (o *Server) openCode(client *Client, given Redemption) (*code, error) {
	if err := client.require(GrantCode); err != nil {
		return nil, err
	}
	c, err := crypto.OpenJSON[code](o.Keys, purposeCode, given.Code, o.Now())
	return &c, c.check(given, err == nil && c.ClientID == client.ID)
}

// check judges a redemption, given whether the code is the redeeming client's.
func (c *codeTerms) check(given Redemption, own bool) error {
	switch {
	case given.Code == "":
		return Refuse(InvalidRequest, "code is missing")
	case !own:
		return Refuse(InvalidGrant, "the code was not issued to this client")
	case c.RedirectDigest != digest(given.RedirectURI):
		return Refuse(InvalidGrant, "redirect_uri is not that of the authorization request")
	case c.Challenge == "" && given.Verifier == "":
		return nil
	case c.Challenge == "":
		return Refuse(InvalidGrant, "code_verifier is given, but the authorization request had no code_challenge")
	case len(given.Verifier) < minVerifierLength || len(given.Verifier) > maxVerifierLength:
		return Refuse(InvalidGrant, "code_verifier must be 43 to 128 characters")
	case !crypto.Equal(c.Challenge, digest(given.Verifier)):
		return Refuse(InvalidGrant, "code_verifier does not match code_challenge")
	}
	return nil
}

// refuseReuse ends the grant, if it has begun: two parties hold its secret, and either may be the thief.
func (o *Server) refuseReuse(ctx context.Context, g *grant, from netip.Addr, description string) error {
	// A thief must not keep the grant alive by hanging up.
	if err := o.endGrant(context.WithoutCancel(ctx), g, eventOf(events.TokenReused, g.Session.UserID, g.ClientID, from)); err != nil {
		return err
	}
	return Refuse(InvalidGrant, description)
}
