package oauth

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/url"
	"slices"
	"strings"

	"authflow/internal/outbound/documents"
	"authflow/internal/wire/fault"
)

const maxDocumentBytes = 5 << 10

// document is a client ID metadata document.
type document struct {
	Metadata
	ClientID string `json:"client_id"`
	// AuthMethods are those that the client can use besides AuthMethod.
	AuthMethods   []AuthMethod    `json:"token_endpoint_auth_methods_supported"`
	Secret        json.RawMessage `json:"client_secret"`
	SecretExpires json.RawMessage `json:"client_secret_expires_at"`
}

// documentProblem says why an ID is not the address of a document that may be fetched, or "".
func (o *Server) documentProblem(id string) string {
	admission := &o.Settings.MetadataDocuments
	if !admission.Enabled || !strings.HasPrefix(id, "https://") {
		return "a client_id that is an address must begin with https://"
	}
	u, err := url.Parse(id)
	switch {
	case err != nil || !isWeb(u) || !isWord(id) || !isWord(u.Host) || len(id) > maxClientIDBytes:
		return "client_id must be an address of at most 255 ASCII characters"
	case u.User != nil || strings.Contains(id, "#"):
		return "client_id must have no user name and no fragment"
	case len(u.Path) <= 1 || slices.ContainsFunc(strings.Split(u.Path, "/"), func(segment string) bool { return segment == "." || segment == ".." }):
		return "client_id must have a path, with no dot segments"
	case o.Settings.Resource(id) != nil: // Its ID tokens would have the resource's audience.
		return "client_id must not be the address of one of oauth.resources"
	case !admission.admits(id):
		return "the host of client_id is not in oauth.metadata_documents.allowed_hosts"
	}
	return ""
}

// Publisher returns the host that serves the client's metadata document, if it has one.
func (c *Client) Publisher() string {
	if c.origin != byDocument {
		return ""
	}
	return destinationOf(c.ID)
}

// distrustLocal asks for consent each time that a published ID leads to a program on the user's
// device, since any program there can claim both (RFC 8252, section 8.6).
func (r *Request) distrustLocal(client *Client, _ url.Values) error {
	destination := destinationOf(r.RedirectURI)
	switch {
	case client.origin != byDocument || !isLoopback(destination) && !strings.HasSuffix(destination, ":"):
	case r.Prompt.Has(PromptNone):
		return r.Refuse(ConsentRequired, "the user must allow each sign-in of an app on their device")
	default:
		r.Prompt |= PromptConsent
	}
	return nil
}

func (o *Server) fetchClient(ctx context.Context, id string) (*Client, error) {
	source := documents.Source{URL: id, MaxBytes: maxDocumentBytes, PublicOnly: true, OrLoopback: o.OnLoopback}
	client, err := documents.Get(ctx, o.Documents, source, o.Now(), func(text []byte) (*Client, error) { return parseDocument(id, text) })
	if refusal, invalid := errors.AsType[*Error](err); invalid {
		return nil, Refuse(InvalidMetadata, "in the client's metadata document, "+refusal.Description)
	}
	return client, asUnfetched(err, "the client's metadata document")
}

// asUnfetched words the failure to fetch something of a client's.
func asUnfetched(err error, what string) error {
	if failure, failed := errors.AsType[*documents.FetchError](err); failed {
		return Refuse(InvalidClient, what+" cannot be fetched: "+failure.Error())
	}
	if errors.Is(err, documents.ErrBusy) {
		return fault.New(fault.ServiceUnavailable, err.Error()+"; try again shortly")
	}
	return err
}

func parseDocument(id string, text []byte) (*Client, error) {
	d, err := decodeMetadata[document](text)
	if err != nil {
		return nil, err
	}
	methods := append([]AuthMethod{cmp.Or(d.AuthMethod, AuthNone)}, d.AuthMethods...)
	public, signs := slices.Contains(methods, AuthNone), slices.Contains(methods, AuthKey) && (d.JWKS != nil || d.JWKSURI != "")
	switch {
	case d.ClientID != id:
		return nil, Refuse(InvalidMetadata, "client_id must be the document's own address, exactly")
	case d.Secret != nil || d.SecretExpires != nil || strings.HasPrefix(string(d.AuthMethod), "client_secret_"):
		return nil, Refuse(InvalidMetadata, "a shared secret has no place")
	case plainName(d.Name) == "":
		return nil, Refuse(InvalidMetadata, "client_name is missing")
	case signs:
		d.AuthMethod = AuthKey
	case public:
		d.AuthMethod = AuthNone
	default:
		return nil, Refuse(InvalidMetadata, "token_endpoint_auth_method must be none, or private_key_jwt with jwks or jwks_uri")
	}
	if err := d.settle(strangersGrants()...); err != nil {
		return nil, err
	}
	client := d.client(id, byDocument)
	client.keysOptional = public
	return client, nil
}
