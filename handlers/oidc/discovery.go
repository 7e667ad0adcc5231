package oidc

import (
	"net/http"
	"slices"
	"strconv"

	"github.com/labstack/echo/v4"

	"authflow/crypto"
	"authflow/handlers"
	"authflow/internal/oauth"
	"authflow/internal/session"
)

// metadata is the provider's description (OpenID Connect Discovery, RFC 8414).
type metadata struct {
	Issuer        string `json:"issuer"`
	Authorization string `json:"authorization_endpoint"`
	Push          string `json:"pushed_authorization_request_endpoint"`
	Token         string `json:"token_endpoint"`
	Userinfo      string `json:"userinfo_endpoint"`
	Revocation    string `json:"revocation_endpoint"`
	Introspection string `json:"introspection_endpoint"`
	EndSession    string `json:"end_session_endpoint"`
	JWKS          string `json:"jwks_uri"`
	Registration  string `json:"registration_endpoint,omitempty"`
	Device        string `json:"device_authorization_endpoint,omitempty"`
	// Flow is our own name for the factors API's endpoint.
	Flow string `json:"flow_endpoint,omitempty"`

	Scopes            []string           `json:"scopes_supported"`
	Claims            []string           `json:"claims_supported"`
	ResponseTypes     []string           `json:"response_types_supported"`
	ResponseModes     []string           `json:"response_modes_supported"`
	GrantTypes        []oauth.GrantType  `json:"grant_types_supported"`
	SubjectTypes      []string           `json:"subject_types_supported"`
	Algorithms        []crypto.Algorithm `json:"id_token_signing_alg_values_supported"`
	ChallengeMethods  []string           `json:"code_challenge_methods_supported"`
	Levels            []string           `json:"acr_values_supported"`
	Prompts           []string           `json:"prompt_values_supported"`
	TokenAuth         []oauth.AuthMethod `json:"token_endpoint_auth_methods_supported"`
	RevocationAuth    []oauth.AuthMethod `json:"revocation_endpoint_auth_methods_supported"`
	IntrospectionAuth []oauth.AuthMethod `json:"introspection_endpoint_auth_methods_supported"`

	TokenAuthAlgorithms         []crypto.Algorithm `json:"token_endpoint_auth_signing_alg_values_supported"`
	RevocationAuthAlgorithms    []crypto.Algorithm `json:"revocation_endpoint_auth_signing_alg_values_supported"`
	IntrospectionAuthAlgorithms []crypto.Algorithm `json:"introspection_endpoint_auth_signing_alg_values_supported"`
	ProofAlgorithms             []crypto.Algorithm `json:"dpop_signing_alg_values_supported"`

	MetadataDocuments   bool `json:"client_id_metadata_document_supported,omitempty"`
	BackChannelLogout   bool `json:"backchannel_logout_supported"`
	BackChannelSession  bool `json:"backchannel_logout_session_supported"`
	IssuerParameter     bool `json:"authorization_response_iss_parameter_supported"`
	ClaimsParameter     bool `json:"claims_parameter_supported"`
	RequestParameter    bool `json:"request_parameter_supported"`
	RequestURIParameter bool `json:"request_uri_parameter_supported"`
}

func discovery(c *handlers.Context) error {
	settings, anyClient, algorithms := &c.Tenant.Settings.OAuth, oauth.AuthMethods(), crypto.ForeignAlgorithms()
	document := metadata{
		Issuer: c.Tenant.BaseURL, Authorization: c.URL(authorizePath), Push: c.URL(pushPath), Token: c.URL(tokenPath),
		Userinfo: c.URL(userinfoPath), Revocation: c.URL(revokePath), Introspection: c.URL(introspectPath),
		EndSession: c.URL(endSessionPath), JWKS: c.URL(jwksPath),

		Scopes: append(oauth.StandardScopes(), oauth.ScopeFullAccess), Claims: oauth.ClaimNames(), Prompts: oauth.PromptNames(),
		ResponseTypes:    []string{oauth.ResponseCode, oauth.ResponseNone, oauth.ResponseSettingsAction},
		ResponseModes:    []string{"query", string(oauth.ModeFragment), string(oauth.ModeFormPost)},
		GrantTypes:       []oauth.GrantType{oauth.GrantCode, oauth.GrantRefresh, oauth.GrantClientCredentials, oauth.GrantIDToken, oauth.GrantSettingsAction},
		SubjectTypes:     []string{"public"},
		Algorithms:       []crypto.Algorithm{crypto.RS256, crypto.ES256},
		ChallengeMethods: []string{"S256"},
		TokenAuth:        anyClient, RevocationAuth: anyClient, IntrospectionAuth: anyClient[1:],
		TokenAuthAlgorithms: algorithms, RevocationAuthAlgorithms: algorithms, IntrospectionAuthAlgorithms: algorithms, ProofAlgorithms: algorithms,
		MetadataDocuments: settings.MetadataDocuments.Enabled, BackChannelLogout: true, BackChannelSession: true, IssuerParameter: true,
	}
	if settings.Registration.Enabled {
		document.Registration = c.URL(registerPath)
	}
	if settings.OffersDeviceGrant() {
		document.Device, document.GrantTypes = c.URL(devicePath), append(document.GrantTypes, oauth.GrantDevice)
	}
	for _, resource := range settings.Resources {
		for _, scope := range resource.Scopes {
			if !slices.Contains(document.Scopes, scope) {
				document.Scopes = append(document.Scopes, scope)
			}
		}
	}
	for level := 1; level <= session.MaxLevel; level++ {
		document.Levels = append(document.Levels, strconv.Itoa(level))
	}
	if c.Tenant.Settings.APIs.Factors.Enabled {
		document.Flow = c.URL("/authn/flow")
	}
	allowCaching(c)
	return c.JSON(http.StatusOK, document)
}

func jwks(c *handlers.Context) error {
	keys, err := c.Tenant.Keys.JWKS(c.Tenant.Now())
	if err != nil {
		return err
	}
	allowCaching(c)
	return c.Blob(http.StatusOK, echo.MIMEApplicationJSON, keys)
}

// allowCaching is brief, so that a revoked key is soon gone from every cache.
func allowCaching(c *handlers.Context) {
	c.Response().Header().Del("Pragma")
	c.Response().Header().Set("Cache-Control", "public, max-age=60")
}
