package session

import (
	"context"
	"net/netip"
	"time"

	"authflow/crypto"
	"authflow/internal/outbound/events"
	"authflow/store"
)

const (
	purposeCode crypto.Purpose = "authorization-code"

	codeLifetime = 5 * time.Minute

	minVerifierLength, maxVerifierLength = 43, 128
)

// code is the payload of an authorization code.
type code struct {
	grant
	Expires        int64  `json:"x"`
	RedirectDigest string `json:"r"`
	Challenge      string `json:"ch,omitempty"`
	Nonce          string `json:"n,omitempty"`
}

// Redemption is what a client presents to turn a code into tokens.
type Redemption struct {
	Code, RedirectURI, Verifier string
}

func (m *Manager) sealCode(r *Request, s *Session, user *store.User) (string, error) {
	now := m.Now()
	return crypto.SealJSON(m.Keys, purposeCode, code{
		grant: newGrant(r.ClientID, r.Scope, s, user), Expires: now.Add(codeLifetime).Unix(),
		RedirectDigest: digest(r.RedirectURI), Challenge: r.Challenge, Nonce: r.Nonce,
	}, now)
}

// Redeem gives tokens for a code, once. A second use fails, and ends the tokens of the first.
func (m *Manager) Redeem(ctx context.Context, client *Client, given Redemption, from netip.Addr) (*Tokens, error) {
	c, err := m.openCode(client, given)
	if err != nil {
		return nil, err
	}
	if m.Now().Unix() >= c.Expires {
		return nil, m.refuseReuse(ctx, &c.grant, from, "the code has expired")
	}
	user, err := m.grantor(ctx, &c.grant)
	if err != nil {
		return nil, asInvalidGrant(err)
	}
	begun, err := m.beginGrant(ctx, &c.grant)
	if err != nil {
		return nil, err
	}
	if !begun {
		return nil, m.refuseReuse(ctx, &c.grant, from, "the code has been used before")
	}
	return m.tokens(client, user, issue{grant: &c.grant, scope: c.Scope, generation: firstGeneration, nonce: c.Nonce})
}

// openCode spends and ends nothing, so that whoever merely sees a code cannot harm its owner.
func (m *Manager) openCode(client *Client, given Redemption) (*code, error) {
	if err := client.require(GrantCode); err != nil {
		return nil, err
	}
	c, err := crypto.OpenJSON[code](m.Keys, purposeCode, given.Code, m.Now())
	switch {
	case given.Code == "":
		return nil, Refuse(InvalidRequest, "code is missing")
	case err != nil || c.ClientID != client.ID:
		return nil, Refuse(InvalidGrant, "the code was not issued to this client")
	case c.RedirectDigest != digest(given.RedirectURI):
		return nil, Refuse(InvalidGrant, "redirect_uri is not that of the authorization request")
	case c.Challenge == "" && given.Verifier == "":
		return &c, nil
	case c.Challenge == "":
		return nil, Refuse(InvalidGrant, "code_verifier is given, but the authorization request had no code_challenge")
	case len(given.Verifier) < minVerifierLength || len(given.Verifier) > maxVerifierLength:
		return nil, Refuse(InvalidGrant, "code_verifier must be 43 to 128 characters")
	case !crypto.Equal(c.Challenge, digest(given.Verifier)):
		return nil, Refuse(InvalidGrant, "code_verifier does not match code_challenge")
	}
	return &c, nil
}

// refuseReuse ends the grant, if it has begun: two parties hold its secret, and either may be the thief.
func (m *Manager) refuseReuse(ctx context.Context, g *grant, from netip.Addr, description string) error {
	// A thief must not keep the grant alive by hanging up.
	ended, err := m.endGrant(context.WithoutCancel(ctx), g)
	if err != nil {
		return err
	}
	if ended {
		m.emit(events.TokenReused, g.Session.UserID, g.ClientID, from)
	}
	return Refuse(InvalidGrant, description)
}
