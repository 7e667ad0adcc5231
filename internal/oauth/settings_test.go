package oauth

import (
	"slices"
	"strings"
	"testing"
	"time"

	"authflow/internal/base/validate"
	"authflow/internal/session"
)

func TestEachFaultNamesItsKey(t *testing.T) {
	t.Parallel()
	for want, client := range map[string]Client{
		"client_id: must be":                      {ID: "my app"},
		`client_id: "first" is declared twice`:    {ID: "first"},
		"x_application_type:":                     {ID: "c", Type: "web"},
		"client_secret: a client of type spa":     {ID: "c", Type: SPA, Secret: "s"},
		"client_secret: is required for a client": {ID: "c", Type: Machine},
		"client_secret: is required for the":      {ID: "c", GrantTypes: []GrantType{GrantClientCredentials}},
		"grant_types:":                            {ID: "c", GrantTypes: []GrantType{"implicit"}},
		"response_types:":                         {ID: "c", ResponseTypes: []string{"token"}},
		"id_token_signed_response_alg:":           {ID: "c", Algorithm: "none"},
		"scopes:":                                 {ID: "c", APIScopes: []string{"read write"}},
		`redirect_uris[1]: "/cb" must be`:         {ID: "c", RedirectURIs: []string{"com.example.app:/cb", "/cb"}},
		`redirect_uris[0]: "localhost:3000/cb"`:   {ID: "c", RedirectURIs: []string{"localhost:3000/cb"}},
		`redirect_uris[0]: "https://a.example/#"`: {ID: "c", RedirectURIs: []string{"https://a.example/#"}},
		`redirect_uris[0]: "https://*.example"`:   {ID: "c", RedirectURIs: []string{"https://*.example"}},
		"post_logout_redirect_uris[0]:":           {ID: "c", PostLogoutRedirectURIs: []string{"JavaScript://x/%0a1"}},
		"x_custom_ui_uri:":                        {ID: "c", CustomUIURI: "login.example.com"},
		"tos_uri:":                                {ID: "c", TermsURI: "javascript:1"},
	} {
		settings, faults := DefaultSettings(), validate.Faults{}
		settings.Clients = []Client{{ID: "first"}, client}
		settings.Check(&faults)
		if len(faults) != 1 || !strings.HasPrefix(faults[0].Error(), "oauth.clients[1]."+want) {
			t.Errorf("got %v, want one fault: %s", faults, want)
		}
	}

	settings, faults := Settings{AccessTokenLifetime: 25 * time.Hour}, validate.Faults{}
	(&session.Settings{CookieName: session.DefaultCookieName}).Check(&faults)
	if settings.Check(&faults); len(faults) != 3 {
		t.Errorf("got %v, want a fault for each lifetime", faults)
	}
}

func TestOriginsAreSpelledAsBrowsersDo(t *testing.T) {
	t.Parallel()
	settings := Settings{Clients: []Client{
		{RedirectURIs: []string{"https://App.example.com:443/a", "https://app.example.com/b", "com.example.app://cb"}},
		{RedirectURIs: []string{"http://localhost:8080/cb"}, CustomUIURI: "https://login.example.com/#/in"},
		{RedirectURIs: []string{"https://partner.example.com/cb"}, Type: ThirdParty},
	}}
	got := slices.Concat(settings.ClientOrigins(), settings.CustomUIOrigins())
	if want := []string{"http://localhost:8080", "https://app.example.com", "https://login.example.com"}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
