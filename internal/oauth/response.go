package oauth

import (
	"net/url"
	"strings"
)

// ResponseMode says how an answer travels to the redirect URI.
type ResponseMode string

// The response modes. The query is the default, and so takes no room in a request.
const (
	ModeQuery    ResponseMode = ""
	ModeFragment ResponseMode = "fragment"
	ModeFormPost ResponseMode = "form_post"
)

// Response is the answer to an authorization request.
type Response struct {
	RedirectURI string
	Mode        ResponseMode
	Params      url.Values
}

// URL returns the redirect that carries the answer. Under ModeFormPost, a form should carry it instead.
func (r *Response) URL() string {
	if r.Mode == ModeFragment {
		return r.RedirectURI + "#" + r.Params.Encode()
	}
	return WithQuery(r.RedirectURI, r.Params)
}

// WithQuery adds parameters to an address, and leaves its own query and fragment as they are.
func WithQuery(address string, params url.Values) string {
	if len(params) == 0 {
		return address
	}
	base, _, _ := strings.Cut(address, "#")
	separator := "?"
	if strings.Contains(base, "?") {
		separator = "&"
	}
	return base + separator + params.Encode() + address[len(base):]
}

// Denial returns the answer that takes a refusal back to the client, or nil if it must not go there.
func (o *Server) Denial(refusal *Error) *Response {
	if refusal.Request == nil {
		return nil
	}
	response := o.response(refusal.Request)
	response.Params.Set("error", string(refusal.Code))
	response.Params.Set("error_description", refusal.Description)
	return response
}

func (o *Server) response(r *Request) *Response {
	params := url.Values{"iss": {o.Issuer}}
	if r.State != "" {
		params.Set("state", r.State)
	}
	return &Response{RedirectURI: r.RedirectURI, Mode: r.Mode, Params: params}
}
