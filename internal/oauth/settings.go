package oauth

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"authflow/crypto"
	"authflow/internal/base/validate"
)

// Settings is the section oauth.
type Settings struct {
	Clients   []Client   `mapstructure:"clients"`
	Resources []Resource `mapstructure:"resources"`
	// Registration and MetadataDocuments are the two ways in which a client can introduce itself.
	Registration      Admission `mapstructure:"registration"`
	MetadataDocuments Admission `mapstructure:"metadata_documents"`
	// AccessTokenLifetime applies to ID tokens too.
	AccessTokenLifetime time.Duration `mapstructure:"access_token_lifetime"`
	Claims              ClaimStyle    `mapstructure:"claims"`
}

// DefaultSettings returns the settings in force when nothing is configured.
func DefaultSettings() Settings {
	return Settings{AccessTokenLifetime: 30 * time.Minute, Claims: ClaimsByScope}
}

// Check notes what is wrong with the settings.
func (s *Settings) Check(faults *validate.Faults) {
	if lifetime := s.AccessTokenLifetime; lifetime < time.Second || lifetime > crypto.MaxJWTLifetime {
		faults.Addf("oauth.access_token_lifetime", "must be from 1 second to 24 hours")
	}
	validate.OneOf(faults, "oauth.claims", cmp.Or(s.Claims, ClaimsByScope), ClaimsByScope, ClaimsAsAuthgear)
	for i := range s.Clients {
		client, key := &s.Clients[i], fmt.Sprintf("oauth.clients[%d].", i)
		if client.ID != "" && s.Client(client.ID) != client {
			faults.Addf(key+"client_id", "%q is declared twice", client.ID)
		}
		client.check(faults, key)
	}
	s.checkResources(faults)
	s.Registration.check(faults, "oauth.registration.allowed_hosts")
	s.MetadataDocuments.check(faults, "oauth.metadata_documents.allowed_hosts")
}

// Client returns the configured client with an ID, or nil.
func (s *Settings) Client(id string) *Client {
	for i := range s.Clients {
		if client := &s.Clients[i]; client.ID == id {
			return client
		}
	}
	return nil
}

// ClientOrigins returns the web origins that the operator's own clients are redirected to. A third
// party's are left out, as its pages must not call the APIs with the user's cookies.
func (s *Settings) ClientOrigins() []string {
	var uris []string
	for i := range s.Clients {
		if client := &s.Clients[i]; client.Type != ThirdParty {
			uris = append(uris, client.RedirectURIs...)
		}
	}
	return webOrigins(uris)
}

// CustomUIOrigins returns the web origins of the clients' own sign-in pages.
func (s *Settings) CustomUIOrigins() []string {
	var uris []string
	for i := range s.Clients {
		uris = append(uris, s.Clients[i].CustomUIURI)
	}
	return webOrigins(uris)
}

// webOrigins spells origins as browsers do, and leaves out what is not a web address.
func webOrigins(uris []string) []string {
	var origins []string
	for _, uri := range uris {
		if u, err := url.Parse(uri); err == nil && isWeb(u) {
			defaultPort := ":80"
			if u.Scheme == "https" {
				defaultPort = ":443"
			}
			origins = append(origins, u.Scheme+"://"+strings.TrimSuffix(strings.ToLower(u.Host), defaultPort))
		}
	}
	slices.Sort(origins)
	return slices.Compact(origins)
}

func isWeb(u *url.URL) bool { return (u.Scheme == "https" || u.Scheme == "http") && u.Hostname() != "" }
