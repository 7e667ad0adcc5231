package oauth

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"authflow/internal/session"
)

const (
	maxLoginHintBytes = 320
	maxParameterBytes = 2 << 10
	// maxCarriedBytes leaves half of a state token to the flow's path, after a browser and a session are added.
	maxCarriedBytes = 2700
)

// Prompt is a set of values of the prompt parameter.
type Prompt uint8

// The prompts.
const (
	PromptNone Prompt = 1 << iota
	PromptLogin
	PromptConsent
	PromptSelectAccount
	PromptCreate
)

// PromptNames lists the prompts as they are spelled, in the order of their bits.
func PromptNames() []string { return []string{"none", "login", "consent", "select_account", "create"} }

// Has reports whether any of the prompts is in the set.
func (p Prompt) Has(prompts Prompt) bool { return p&prompts != 0 }

// ParseRequest checks the parameters of an authorization request. A refusal is an *Error, which
// names a request to send it back to only if the client and its redirect URI are sound.
func (o *Server) ParseRequest(ctx context.Context, params url.Values) (*Request, error) {
	client, err := o.addressee(ctx, params, false)
	if err != nil {
		return nil, err
	}
	r := o.newRequest(client)
	r.RedirectURI, r.State, r.Nonce = params.Get("redirect_uri"), params.Get("state"), params.Get("nonce")
	r.LoginHint, r.Languages, r.UIState = params.Get("login_hint"), params.Get("ui_locales"), params.Get("x_state")
	r.NoCookie, r.SignupFirst = params.Get("x_sso_enabled") == "false", params.Get("x_page") == "signup"
	r.FlowGroup = params.Get("x_authentication_flow_group")
	for _, read := range []func(*Client, url.Values) error{
		r.readMode, r.checkForm, r.readResponseType, r.readChallenge, r.readPrompt, r.distrustLocal, r.readAssurance, r.readThumbprint,
	} {
		if err := read(client, params); err != nil {
			return nil, err
		}
	}
	if err := o.readScope(r, client, params); err != nil {
		return nil, err
	}
	if !r.fits() {
		return nil, r.refuseSize()
	}
	if err := o.readHint(ctx, r, params.Get("id_token_hint")); err != nil {
		return nil, err
	}
	return r, nil
}

// addressee checks all that must be right before an answer of any kind can go to a client.
func (o *Server) addressee(ctx context.Context, params url.Values, orOwnPage bool) (*Client, error) {
	client, err := o.resolve(ctx, params.Get("client_id"))
	switch state := params.Get("state"); {
	case err != nil:
		return nil, err
	case len(params["client_id"]) > 1 || len(params["redirect_uri"]) > 1:
		return nil, Refuse(InvalidRequest, "client_id and redirect_uri must each be given once")
	case params.Get("client_id") == "":
		return nil, Refuse(InvalidRequest, "client_id is missing")
	case client == nil:
		return nil, Refuse(InvalidRequest, "client_id names no client")
	case params.Get("redirect_uri") == "":
		return nil, Refuse(InvalidRequest, "redirect_uri is missing")
	case !client.redirectsTo(params.Get("redirect_uri")) && (!orOwnPage || client.SelfRegistered() || !o.IsOwnPage(params.Get("redirect_uri"))):
		return nil, Refuse(InvalidRequest, "redirect_uri is not one of the client's redirect_uris")
	case client.SelfRegistered() && o.isOwnOrigin(params.Get("redirect_uri")):
		return nil, Refuse(InvalidRequest, "redirect_uri is an address of this server")
	case len(state) > maxParameterBytes || !isText(state):
		return nil, Refuse(InvalidRequest, "state must be text of at most 2 KiB")
	}
	return client, nil
}

func (r *Request) readMode(_ *Client, params url.Values) error {
	switch mode := ResponseMode(params.Get("response_mode")); mode {
	case ModeFragment, ModeFormPost:
		r.Mode = mode
	case ModeQuery, "query":
	default:
		return r.Refuse(InvalidRequest, "response_mode must be query, fragment or form_post")
	}
	return nil
}

func (r *Request) checkForm(_ *Client, params url.Values) error {
	switch {
	case params.Get("request") != "":
		return r.Refuse(RequestNotSupported, "request objects are not supported")
	case params.Get("request_uri") != "":
		return r.Refuse(RequestURINotSupported, "request_uri must come from the pushed authorization request endpoint")
	case Repeats(params):
		return r.Refuse(InvalidRequest, "a parameter is given more than once")
	case len(r.LoginHint) > maxLoginHintBytes:
		return r.Refuse(InvalidRequest, "login_hint is longer than 320 bytes")
	}
	size := 0
	for name := range params {
		if !slices.Contains([]string{"login_hint", "id_token_hint", "client_id", "client_secret", "client_assertion"}, name) {
			size += len(params.Get(name))
		}
	}
	if size > maxParameterBytes {
		return r.Refuse(InvalidRequest, "the parameters are longer than 2 KiB together")
	}
	if !isText(r.Nonce) || !isText(r.LoginHint) || !isText(r.Languages) || !isText(r.UIState) || !isText(r.FlowGroup) {
		return r.Refuse(InvalidRequest, "nonce, login_hint, ui_locales and x_state must be UTF-8 without control characters")
	}
	return nil
}

// Repeats reports whether a parameter is given twice, which OAuth forbids but for resource (RFC 8707).
func Repeats(params url.Values) bool {
	for name, values := range params {
		if len(values) > 1 && name != "resource" {
			return true
		}
	}
	return false
}

func (r *Request) readResponseType(client *Client, params url.Values) error {
	responseType := params.Get("response_type")
	r.NoCode = responseType == ResponseNone
	byCookie := r.NoCode && client.hasFullAccess(Scope(params.Get("scope")))
	switch {
	case responseType == "":
		return r.Refuse(InvalidRequest, "response_type is missing")
	case responseType != ResponseCode && !r.NoCode:
		return r.Refuse(UnsupportedResponseType, "response_type must be code")
	case (!byCookie && !client.allowsResponse(responseType)) || !client.Allows(GrantCode):
		return r.Refuse(UnauthorizedClient, "the client's response_types or grant_types do not allow this response_type")
	}
	return nil
}

func (r *Request) readChallenge(client *Client, params url.Values) error {
	challenge, method := params.Get("code_challenge"), params.Get("code_challenge_method")
	if challenge == "" && method == "" && (r.NoCode || !client.Public() && !client.SelfRegistered()) {
		return nil
	}
	sum, err := base64.RawURLEncoding.DecodeString(strings.TrimSuffix(challenge, "="))
	switch {
	case challenge == "":
		return r.Refuse(InvalidRequest, "code_challenge is missing: use PKCE with S256")
	case method != "S256":
		return r.Refuse(InvalidRequest, "code_challenge_method must be S256")
	case err != nil || len(sum) != 32:
		return r.Refuse(InvalidRequest, "code_challenge must be a SHA-256 digest in base64url")
	}
	r.Challenge = base64.RawURLEncoding.EncodeToString(sum)
	return nil
}

func (r *Request) readPrompt(_ *Client, params url.Values) error {
	for name := range strings.FieldsSeq(params.Get("prompt")) {
		bit := slices.Index(PromptNames(), name)
		if bit < 0 {
			return r.Refuse(InvalidRequest, "prompt takes only "+strings.Join(PromptNames(), ", "))
		}
		r.Prompt |= 1 << bit
	}
	if r.Prompt.Has(PromptNone) && r.Prompt != PromptNone {
		return r.Refuse(InvalidRequest, "prompt=none cannot be combined with another prompt")
	}
	return nil
}

// readAssurance ignores acr_values that are not on our scale, as they are only a wish.
func (r *Request) readAssurance(_ *Client, params url.Values) error {
	for value := range strings.FieldsSeq(params.Get("acr_values")) {
		if level, err := strconv.Atoi(value); err == nil && level <= session.MaxLevel {
			r.Level = max(r.Level, level)
		}
	}
	if params.Get("max_age") == "" {
		return nil
	}
	seconds, err := strconv.ParseInt(params.Get("max_age"), 10, 64)
	if err != nil || seconds < 0 {
		return r.Refuse(InvalidRequest, "max_age must be a number of seconds")
	}
	if r.MaxAge = seconds; seconds == 0 {
		r.Prompt |= PromptLogin
	}
	return nil
}

func (o *Server) readHint(ctx context.Context, r *Request, token string) error {
	if token == "" {
		return nil
	}
	hint, err := verify[idClaims](o, typeID, token)
	if err != nil || hint.Audience != r.ClientID {
		return r.Refuse(InvalidRequest, "id_token_hint is not an ID token issued to this client")
	}
	// A void token still narrows who may answer, which gives its holder nothing.
	r.UserID = hint.Subject
	if r.Subject, err = o.liveSessionOf(ctx, hint); errors.Is(err, session.ErrEnded) {
		return nil
	}
	return err
}

func (r *Request) fits() bool {
	carried, err := json.Marshal(r)
	return err == nil && len(carried) <= maxCarriedBytes
}

// refuseSize names the scopes if they are the bulk, as a request that lists none gets all of its resources'.
func (r *Request) refuseSize() error {
	if len(r.Scope)+len(strings.Join(r.Resources, " ")) > maxCarriedBytes/2 {
		return r.Refuse(InvalidRequest, "the scopes and resources are too long together; name fewer in scope or resource")
	}
	return r.Refuse(InvalidRequest, "the parameters are too long once their special characters are escaped")
}

// isText reports whether a value comes back from JSON and from an HTML form exactly as it was given.
func isText(value string) bool {
	return utf8.ValidString(value) && !strings.ContainsFunc(value, unicode.IsControl)
}
