package console

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"

	"authflow/internal/outbound/social"
	"authflow/internal/tenant/managed"
)

const providersPath = "/console/providers"

var providers = &shelf{
	list: managed.Providers, path: providersPath, noun: "provider",
	label: func(provider *managed.Item) string {
		return cmp.Or(valueIn(provider, "name"), brandOf(valueIn(provider, "type")).name)
	},
	removal: "Users who have no other way in cannot sign in until it is back under the same alias.",
}

func mountProviders(m routes) {
	m.page(providersPath, viewing(listProviders))
	m.form(providersPath+newSuffix, recent(viewing(addProvider)))
	m.form(providersPath+itemSuffix, providers.finding(showProvider))
	providers.mount(m)
}

// brand is how a type of provider is shown. Its keys are those that it needs beyond an ID and a secret.
type brand struct {
	name, icon string
	keys       []string
}

func brandOf(kind string) brand {
	known, found := map[string]brand{
		"google": {"Google", "google", nil}, "facebook": {"Facebook", "facebook", nil}, "github": {"GitHub", "github", nil},
		"linkedin": {"LinkedIn", "linkedin", nil}, "wechat": {"WeChat", "wechat", nil},
		"apple":      {"Apple", "apple", []string{"team_id", "key_id"}},
		"azureadv2":  {"Microsoft", "microsoft", []string{"tenant"}},
		"azureadb2c": {"Azure AD B2C", "microsoft", []string{"tenant", "policy"}},
		"adfs":       {"AD FS", "microsoft", []string{"issuer"}},
		"oidc":       {"OpenID Connect", "globe", []string{"issuer"}},
	}[kind]
	if !found {
		return brand{name: kind, icon: "globe"}
	}
	return known
}

func listProviders(r *request, v *managed.View) error {
	p := &page{Title: "Providers", Lead: "Let users sign in with an account that they already have.", Blocks: setAside(v)}
	var list rows
	for _, provider := range v.Lists[managed.Providers] {
		label := providers.label(&provider)
		list = append(list, row{
			Icon: brandOf(valueIn(&provider, "type")).icon, Title: label, Detail: provider.ID, Badges: sourceBadges(provider.Source),
			Actions: []button{{Label: "Open", Description: "Open: " + label + ", " + provider.ID, URL: providers.address(r, itemSuffix, provider.ID)}},
		})
	}
	if list != nil {
		p.Blocks = append(p.Blocks, &card{Blocks: blocks{list}})
		if !slices.Contains(v.Settings.Flow.Authentication.Identities, "oauth") {
			p.Blocks = append(p.Blocks, note{Tone: warning, Text: "Providers are switched off under", Link: &button{Label: "Sign-in methods", URL: r.link(signInPath)}})
		}
	}
	var kinds tiles
	for _, kind := range social.Types() {
		kinds = append(kinds, button{Label: brandOf(kind).name, Icon: brandOf(kind).icon, URL: r.link(providersPath+newSuffix, "type", kind)})
	}
	p.Blocks = append(p.Blocks, &card{Title: "Add a provider", Blocks: blocks{kinds}})
	return r.show(p)
}

// tiles are links of equal weight, in a grid.
type tiles []button

func (tiles) template() string { return "tiles" }

func providerSettings(kind string) []*setting {
	secret := &setting{secret: true, field: field{Name: "client_secret", Type: "password", Label: "Client secret"}}
	if kind == "apple" {
		secret.Type, secret.Label, secret.Hint, secret.Code = "textarea", "Private key", "The contents of the .p8 file.", true
	}
	particular := map[string]field{
		"issuer":  {Label: "Issuer", Type: "url", Placeholder: "https://id.example.com"},
		"tenant":  {Label: "Directory (tenant)", Hint: "Its ID or domain name."},
		"policy":  {Label: "User flow (policy)"},
		"team_id": {Label: "Team ID", Half: true}, "key_id": {Label: "Key ID", Half: true},
	}
	var settings []*setting
	for _, key := range brandOf(kind).keys {
		s := &setting{field: particular[key]}
		s.Name, s.Code = key, true
		settings = append(settings, s)
	}
	return append(settings,
		&setting{field: field{Name: "client_id", Label: "Client ID", Code: true, Required: true}}, secret,
		&setting{field: field{Name: "name", Label: "Name on the button", Half: true, Hint: "Optional."}},
		&setting{list: true, field: field{Name: "scopes", Label: "Scopes", Code: true, Half: true, Hint: "Optional. Separated by commas."}},
	)
}

func callbackCard(r *request, alias, hint string) *card {
	return &card{Title: "Register with the provider", Lead: "Create an app there, and give it this as its redirect URI.", Blocks: blocks{
		facts{{Label: "Callback URL", Value: r.URL("/sso/oauth2/callback/" + url.PathEscape(alias)), Copy: true, Hint: hint}},
	}}
}

func addProvider(r *request, v *managed.View) error {
	kind := r.QueryParam("type")
	if !slices.Contains(social.Types(), kind) {
		return r.redirect(r.link(providersPath))
	}
	free := kind
	for n := 2; v.Item(managed.Providers, free) != nil; n++ {
		free = kind + strconv.Itoa(n)
	}
	alias := &setting{stored: []string{free}, field: field{
		Name: "alias", Label: "Alias", Code: true, Hint: "Ends the callback URL, and ties users to this provider. It cannot be changed later.",
	}}
	p := &page{Title: "Add " + brandOf(kind).name, Blocks: blocks{callbackCard(r, cmp.Or(r.value("alias"), free), "If you change the alias below, the last part changes with it.")}}
	return providers.add(r, v, p, "Add provider", managed.Values{"type": kind, "alias": free}, append(providerSettings(kind), alias)...)
}

func showProvider(r *request, v *managed.View, provider *managed.Item) error {
	return providers.show(r, v, provider, blocks{callbackCard(r, provider.ID, "")}, providerSettings(valueIn(provider, "type"))...)
}
