package social_test

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/go-viper/mapstructure/v2"
	"go.yaml.in/yaml/v3"

	"authflow/internal/dev/testkit/providertest"
	"authflow/internal/outbound/social"
)

func parse(t *testing.T, list string) []social.ProviderSettings {
	t.Helper()
	var raw any
	if err := yaml.Unmarshal([]byte("["+list+"]"), &raw); err != nil {
		t.Fatal(err)
	}
	var providers []social.ProviderSettings
	if err := mapstructure.Decode(raw, &providers); err != nil {
		t.Fatal(err)
	}
	return providers
}

func TestFaultsNameTheirKeys(t *testing.T) {
	for list, want := range map[string]string{
		`{type: adfs, alias: corp, client_id: c, discovery_document_endpoint: "http://127.0.0.1:1/disc"}`: "",
		`{type: google, client_id: c}, {type: google, alias: g2, client_id: c}`:                           "",
		`{type: google, client_id: c}, {type: github, alias: google, client_id: c}`:                       "[1].alias",
		`{type: google, alias: "a:b", client_id: c}`:                                                      "[0].alias",
		`{type: google, alias: "..", timeout: -1}`:                                                        "[0].alias [0].client_id [0].timeout",
		`{type: myspace, client_id: c}`:                                                                   "[0].type",
		`{type: oidc, client_id: c}, {type: adfs, client_id: c}`:                                          "[0].issuer [1].issuer",
		`{type: oidc, client_id: c, issuer: idp.example, jwks_uri: "http://idp.example/keys"}`:            "[0].issuer [0].jwks_uri",
		`{type: azureadv2, client_id: c}, {type: azureadb2c, client_id: c, tenant: a/b}`:                  "[0].tenant [1].tenant [1].policy",
		`{type: apple, client_id: c, client_secret: text}`:                                                "[0].key_id [0].team_id [0].client_secret",
		`{type: wechat, client_id: c, app_type: desktop}`:                                                 "[0].app_type",
	} {
		var keys []string
		for _, fault := range faultsOf(parse(t, list)...) {
			keys = append(keys, strings.TrimPrefix(fault.Key, "identity.oauth.providers"))
		}
		if got := strings.Join(keys, " "); got != want {
			t.Errorf("%s: got %q, want %q", list, got, want)
		}
	}
}

func TestAliasesAndNames(t *testing.T) {
	list := `{type: github}, {type: oidc, alias: corp}, {type: wechat, name: Weixin, link_by_login: true}`
	registry := social.New(social.Settings{Providers: parse(t, list)}, time.Now)
	var got []string
	for _, p := range registry.All() {
		got = append(got, p.Alias()+"/"+p.Name()+"/"+p.WeChatAppType())
	}
	if want := "github/GitHub/ corp/corp/ wechat/Weixin/web"; strings.Join(got, " ") != want {
		t.Errorf("got %q", got)
	}
	if registry.Get("oidc") != nil || registry.Get("corp").LinkByLogin() || !registry.Get("wechat").LinkByLogin() {
		t.Error("Get does not go by alias")
	}
}

func TestLocalServersYAMLMatchesItsSettings(t *testing.T) {
	forEachType(t, func(t *testing.T, providerType string) {
		server := providertest.Start(t, providerType)
		want := server.Settings("idp")
		want.Claims.Email.Required = new(false)
		if got := parse(t, server.YAML("idp", "claims: {email: {required: false}}")); !reflect.DeepEqual(got[0], want) {
			t.Errorf("got %+v", got)
		}
	})
}
