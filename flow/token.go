package flow

import (
	"encoding/base64"
	"encoding/binary"
	"strings"
	"time"

	"authflow/crypto"
	"authflow/internal/oauth"
	"authflow/internal/outbound/hooks"
	"authflow/internal/session"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const (
	tokenPrefix  = "authflowstate_"
	tokenFormat  = 1
	maxTokenSize = 8 << 10
	idPrefix     = "authflow_"
	// maxLanguagesBytes keeps a long ui_locales from filling the token. The first tags are the ones that count.
	maxLanguagesBytes = 64

	// Lifetime is how long a flow has from its creation.
	Lifetime = 20 * time.Minute
	// clockSkew is how far the clocks of two nodes may differ. A once-only mark outlives its flow by it.
	clockSkew = time.Minute

	purposeState    crypto.Purpose = "state"
	purposeFlowID   crypto.Purpose = "flow-id"
	purposeFinished crypto.Purpose = "flow-finished"
)

// token is the payload of a state token.
type token struct {
	Format  int    `json:"v"`
	ID      string `json:"id"`
	Type    Type   `json:"t"`
	Name    string `json:"n"`
	Expires int64  `json:"x"`
	Digest  string `json:"d"`
	// Seed is the randomness behind the current step's secrets. Every accepted input draws a new one.
	Seed      string           `json:"s,omitempty"`
	Binding   string           `json:"b,omitempty"`
	Languages string           `json:"l,omitempty"`
	Request   *oauth.Request   `json:"r,omitempty"`
	Session   *session.Session `json:"ses,omitempty"`
	Challenge []byte           `json:"c,omitempty"`
	Linking   *linking         `json:"link,omitempty"`
	// Invitation is an ID, and Level what a step-up that answers no app aims for.
	Invitation string `json:"inv,omitempty"`
	Level      int    `json:"acr,omitempty"`
	// Client is set where no Request names one.
	Client string `json:"cl,omitempty"`
	// Demands are the hooks'. Settled says that they have had their last word.
	Demands hooks.Demands `json:"dem,omitzero"`
	Settled bool          `json:"set,omitempty"`
	// User is the new user of a signup that does not begin by naming one.
	User *userRef `json:"u,omitempty"`
	Path []*entry `json:"p,omitempty"`
}

func (tok *token) clientID() string {
	if tok.Request != nil {
		return tok.Request.ClientID
	}
	return tok.Client
}

func (tok *token) expiry() time.Time { return time.Unix(tok.Expires, 0) }

// level is the assurance that the flow should reach if the user can.
func (tok *token) level() int {
	if tok.Request != nil {
		return tok.Request.Level
	}
	return tok.Level
}

func newSeed() string { return base64.RawURLEncoding.EncodeToString(crypto.Random(18)) }

func (e *Engine) seal(tok *token, now time.Time) (string, error) {
	sealed, err := crypto.SealJSON(e.Keys, purposeState, tok, now)
	if len(tokenPrefix)+len(sealed) > maxTokenSize {
		return "", fault.New(fault.TooLarge, "the flow has collected more than a state token can carry")
	}
	return tokenPrefix + sealed, err
}

// open returns a token that is ours, live, held by the caller it was made for, and made on today's definition.
func (e *Engine) open(text, binding string, now time.Time) (*token, error) {
	sealed, prefixed := strings.CutPrefix(text, tokenPrefix)
	if !prefixed || len(text) > maxTokenSize {
		return nil, errFlowNotFound()
	}
	tok, err := crypto.OpenJSON[token](e.Keys, purposeState, sealed, now)
	if err != nil || tok.Format != tokenFormat || now.Unix() >= tok.Expires || !crypto.Equal(tok.Binding, binding) {
		return nil, errFlowNotFound()
	}
	if !e.flows().has(tok.Type, tok.Name, tok.Digest) || (tok.Linking.paused() != nil && !tok.Linking.Paused.isIn(e.flows())) {
		return nil, errFlowNotFound()
	}
	return &tok, nil
}

// A flow's ID is 10 random bytes, its expiry and a MAC, so that a socket can be opened with the
// ID alone, only for a real flow, and closed when the flow is over.
const (
	idRandomSize = 10
	idBodySize   = idRandomSize + 5
	idSize       = idBodySize + 6
)

func (e *Engine) newFlowID(expires int64) string {
	stamp := binary.BigEndian.AppendUint64(nil, uint64(expires)) //nolint:gosec // The clock is past 1970.
	return e.signFlowID(append(crypto.Random(idRandomSize), stamp[3:]...))
}

func (e *Engine) signFlowID(body []byte) string {
	mac := e.Keys.Derive(purposeFlowID, string(body))
	return idPrefix + base64.RawURLEncoding.EncodeToString(append(body, mac[:idSize-idBodySize]...))
}

// flowExpiry returns when the flow with an ID ends, or the zero time if the ID is not ours.
func (e *Engine) flowExpiry(id string) time.Time {
	raw, err := base64.RawURLEncoding.DecodeString(strings.TrimPrefix(id, idPrefix))
	if err != nil || len(raw) != idSize || !crypto.Equal(id, e.signFlowID(raw[:idBodySize])) {
		return time.Time{}
	}
	var expires int64
	for _, b := range raw[idRandomSize:idBodySize] {
		expires = expires<<8 | int64(b)
	}
	return time.Unix(expires, 0)
}

func (e *Engine) finishedKey(flowID string) store.Key { return e.Keys.MAC(purposeFinished, flowID) }
