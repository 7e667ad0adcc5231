package oauth

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"slices"
	"strings"

	"authflow/crypto"
	"authflow/internal/base/validate"
)

const (
	purposeRegistration     crypto.Purpose = "client-registration"
	purposeRegisteredSecret crypto.Purpose = "registered-client-secret"

	registeredPrefix = "dcr_"
	// An ID begins with its random nonce, so this much of it names one registration.
	shortIDBytes = len(registeredPrefix) + 22
	// maxRegisteredIDBytes leaves a request room for its other parameters.
	maxRegisteredIDBytes = 1400
)

// idEncoding is strict, so that a client has one ID.
var idEncoding = base64.RawURLEncoding.Strict()

// Registration is the answer of the registration endpoint (RFC 7591).
type Registration struct {
	Metadata
	ClientID string `json:"client_id"`
	IssuedAt int64  `json:"client_id_issued_at"`
	Secret   string `json:"client_secret,omitempty"`
	// SecretExpires is zero, for never, beside a secret.
	SecretExpires *int64 `json:"client_secret_expires_at,omitempty"`
}

// registration is the payload of a registered client's ID. Every request of the client carries it, so it is kept small.
type registration struct {
	Name         string   `json:"n,omitempty"`
	RedirectURIs []string `json:"r,omitempty"`
	// Grants has a bit for each of strangersGrants.
	Grants      uint8            `json:"g"`
	Secret      bool             `json:"s,omitempty"`
	JWKS        json.RawMessage  `json:"k,omitempty"`
	JWKSURI     string           `json:"ku,omitempty"`
	Algorithm   crypto.Algorithm `json:"a,omitempty"`
	RequireDPoP bool             `json:"d,omitempty"`
}

// strangersGrants are those that a client can give itself. Live IDs rely on the order.
func strangersGrants() []GrantType { return []GrantType{GrantCode, GrantRefresh, GrantDevice} }

// registrable leaves out the device grant under a list of hosts, as it has no redirect for the list to judge.
func (s *Settings) registrable() []GrantType {
	if len(s.Registration.AllowedHosts) > 0 {
		return []GrantType{GrantCode, GrantRefresh}
	}
	return strangersGrants()
}

// Register returns an ID that carries the client's metadata, sealed under a key that rotation leaves alone. It writes nothing.
func (o *Server) Register(body []byte) (*Registration, error) {
	m, err := decodeMetadata[Metadata](body)
	if err != nil {
		return nil, err
	}
	m.AuthMethod = cmp.Or(m.AuthMethod, AuthBasic)
	if err := m.settle(o.Settings.registrable()...); err != nil {
		return nil, err
	}
	if err := o.admitRegistered(m); err != nil {
		return nil, err
	}
	sealed := registration{
		Name: m.Name, RedirectURIs: m.RedirectURIs, Secret: m.AuthMethod == AuthBasic || m.AuthMethod == AuthPost,
		JWKS: m.JWKS, JWKSURI: m.JWKSURI, Algorithm: m.Algorithm, RequireDPoP: m.RequireDPoP,
	}
	for _, grant := range m.GrantTypes {
		sealed.Grants |= 1 << slices.Index(strangersGrants(), grant)
	}
	payload, err := json.Marshal(sealed)
	if err != nil {
		return nil, err
	}
	id := registeredPrefix + idEncoding.EncodeToString(o.Keys.Encrypt(purposeRegistration, payload))
	if len(id) > maxRegisteredIDBytes {
		return nil, Refuse(InvalidMetadata, "the name, redirect_uris and keys are longer than about 950 bytes together; give fewer addresses, or a jwks_uri")
	}
	answer := &Registration{Metadata: *m, ClientID: id, IssuedAt: o.Now().Unix()}
	if sealed.Secret {
		answer.Secret, answer.SecretExpires = o.registeredSecret(id), new(int64)
	}
	return answer, nil
}

func (o *Server) admitRegistered(m *Metadata) error {
	admission := &o.Settings.Registration
	if slices.ContainsFunc(m.RedirectURIs, func(uri string) bool { return !admission.admits(uri) }) {
		return Refuse(InvalidRedirectURI, "the host or scheme of one of redirect_uris is not in oauth.registration.allowed_hosts")
	}
	if slices.ContainsFunc(m.RedirectURIs, o.isOwnOrigin) {
		return Refuse(InvalidRedirectURI, "one of redirect_uris is an address of this server")
	}
	if m.JWKSURI != "" && !admission.admits(m.JWKSURI) {
		return Refuse(InvalidMetadata, "the host of jwks_uri is not in oauth.registration.allowed_hosts")
	}
	return nil
}

func (o *Server) registeredSecret(id string) string {
	secret := o.Keys.MAC(purposeRegisteredSecret, id)
	return idEncoding.EncodeToString(secret[:])
}

// openRegistered returns nil unless the ID is one of ours, and the settings of today would still register its client.
func (o *Server) openRegistered(id string) *Client {
	encoded, ours := strings.CutPrefix(id, registeredPrefix)
	if !ours || !o.Settings.Registration.Enabled || len(id) > maxRegisteredIDBytes || !isWord(id) {
		return nil
	}
	var r registration
	payload, err := idEncoding.DecodeString(encoded)
	if err == nil {
		payload, err = o.Keys.Decrypt(purposeRegistration, payload)
	}
	if err != nil || json.Unmarshal(payload, &r) != nil {
		return nil
	}
	m := &Metadata{Name: r.Name, RedirectURIs: r.RedirectURIs, JWKS: r.JWKS, JWKSURI: r.JWKSURI, Algorithm: r.Algorithm, RequireDPoP: r.RequireDPoP}
	for bit, grant := range strangersGrants() {
		if r.Grants&(1<<bit) != 0 && slices.Contains(o.Settings.registrable(), grant) {
			m.GrantTypes = append(m.GrantTypes, grant)
		}
	}
	if !slices.ContainsFunc(m.GrantTypes, func(grant GrantType) bool { return grant != GrantRefresh }) || o.admitRegistered(m) != nil {
		return nil
	}
	client := m.client(id, registered)
	if r.Secret {
		client.Secret = validate.Secret(o.registeredSecret(id))
	}
	return client
}

// ShortID is what names a client in consents, events and lists: its ID or, if that carries a registration, the beginning.
func ShortID(id string) string {
	if strings.HasPrefix(id, registeredPrefix) && len(id) > 2*shortIDBytes {
		return id[:shortIDBytes]
	}
	return id
}
