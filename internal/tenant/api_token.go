package tenant

import (
	"authflow/internal/base/validate"
	"authflow/internal/oauth"
)

// TokenAPI is the section apis.token.
type TokenAPI struct {
	Enabled bool `mapstructure:"enabled"`
	// ClientID names the client to which users' tokens are issued.
	ClientID string `mapstructure:"client_id"`
}

func (s *Settings) checkTokenAPI(faults *validate.Faults) {
	const key = "apis.token.client_id"
	api := s.APIs.Token
	switch client := s.OAuth.Client(api.ClientID); {
	case !api.Enabled:
	case api.ClientID == "":
		faults.Addf(key, "must name the client whose tokens this API issues")
	case client == nil:
		faults.Addf(key, "%q is not in oauth.clients", api.ClientID)
	case client.RequireDPoP:
		faults.Addf("apis.token.client_id", "%q has dpop_bound_access_tokens, but this API gives only bearer tokens", api.ClientID)
	case client.Type == oauth.ThirdParty || client.Type == oauth.Machine:
		faults.Addf(key, "%q is of type %s, but must be an app of your own that users sign in to", client.ID, client.Type)
	}
}
