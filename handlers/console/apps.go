package console

import (
	"cmp"
	"slices"
	"strings"

	"authflow/internal/oauth"
	"authflow/internal/tenant/managed"
)

const (
	appsPath   = "/console/apps"
	appTypeKey = "x_application_type"
)

var apps = &shelf{
	list: managed.Clients, path: appsPath, noun: "app",
	label:   func(app *managed.Item) string { return cmp.Or(valueIn(app, "name"), app.ID) },
	removal: "Nobody can sign in to it any more, and it gets no further tokens. Users keep their accounts.",
	renewal: "The present secret stops working at once, so the app signs nobody in until it has the new one.",
	reveal: func(r *request, _ *managed.View, app managed.SavedItem) blocks {
		return blocks{connection(r, app.ID, app.Secret)}
	},
}

func mountApps(m routes) {
	m.page(appsPath, viewing(listApps))
	m.form(appsPath+newSuffix, recent(viewing(addApp)))
	m.form(appsPath+itemSuffix, apps.finding(showApp))
	apps.mount(m)
}

func appTypes() []option {
	return []option{
		{string(oauth.Confidential), "Web app", "Runs on a server, and keeps a secret. Right for most self-hosted software."},
		{string(oauth.SPA), "Single-page app", "Runs in the browser, with no secret."},
		{string(oauth.Traditional), "Web app on the session cookie", "Shares this server’s domain, as with Authgear’s SDK in cookie mode."},
		{string(oauth.Native), "Mobile or desktop app", "Runs on the user’s device, with no secret."},
		{string(oauth.ThirdParty), "Third-party app", "Someone else’s. Users are asked for their consent."},
		{string(oauth.Machine), "Service", "Calls your APIs as itself, with no user."},
	}
}

func listApps(r *request, v *managed.View) error {
	list := &table{Caption: "Apps", Columns: []string{"App", "Type", "Client ID", "Open to"}, Empty: "No apps yet. Add one to get its issuer, ID and secret."}
	for _, app := range v.Lists[managed.Clients] {
		kind, users := valueIn(&app, appTypeKey), cmp.Or(valueIn(&app, "allowed_groups"), "All users")
		if kind == string(oauth.Machine) {
			users = ""
		}
		list.Rows = append(list.Rows, []cell{apps.nameCell(r, &app), {Text: optionLabel(appTypes(), kind)}, {Text: app.ID, Code: true}, {Text: users}})
	}
	return r.show(&page{
		Title: "Apps", Lead: "The apps that your users sign in to, by OpenID Connect.",
		Actions: apps.addButton(r, "Add an app"), Blocks: append(setAside(v), &card{Blocks: blocks{list}}),
	})
}

func appSettings(kind *setting) []*setting {
	kind.Name, kind.Label = appTypeKey, "Type"
	return []*setting{
		{field: field{Name: "name", Label: "Name", Hint: "Users see it when they sign in."}},
		kind,
		{list: true, field: field{
			Name: "redirect_uris", Type: "textarea", Label: "Redirect URIs", Code: true, Placeholder: "https://app.example.com/callback",
			Hint: "Where users return after signing in; the app may call it a callback URL. One a line, matched exactly.",
		}},
		{list: true, field: field{Name: "post_logout_redirect_uris", Type: "textarea", Label: "Sign-out redirect URIs", Code: true, Hint: "Optional. One a line."}},
		{list: true, field: field{Name: "allowed_groups", Label: "Allowed groups", Hint: "Separated by commas. Leave empty to let every user in."}},
		{field: field{Name: "grant_types", Type: "checkboxes", Label: "Ways to get tokens", Hint: "Tick none for the usual ones of its type.", Options: []option{
			{Value: string(oauth.GrantCode), Label: "Through a browser"},
			{Value: string(oauth.GrantDevice), Label: "By a code, for a command line or TV"},
			{Value: string(oauth.GrantRefresh), Label: "By a refresh token"},
			{Value: string(oauth.GrantClientCredentials), Label: "As itself, with no user"},
		}}},
	}
}

func addApp(r *request, v *managed.View) error {
	kind := &setting{field: field{Type: "radio", Options: appTypes()}, stored: []string{string(oauth.Confidential)}}
	id := &setting{field: field{Name: "client_id", Label: "Client ID", Code: true, Hint: "Optional. Leave empty for a random one."}}
	return apps.add(r, v, &page{Title: "Add an app"}, "Add app", nil, append(appSettings(kind), id)...)
}

func showApp(r *request, v *managed.View, app *managed.Item) error {
	kind := &setting{field: field{Type: "select", Options: appTypes()}}
	if valueIn(app, appTypeKey) == "" {
		kind.Options = append(kind.Options, option{Label: "Not set"})
	}
	top := blocks{connection(r, app.ID, "")}
	if valueIn(app, "redirect_uris") == "" && valueIn(app, appTypeKey) != string(oauth.Machine) &&
		!slices.Contains(valuesIn(app, "grant_types"), string(oauth.GrantDevice)) {
		top = append(top, note{Tone: warning, Text: "A browser cannot sign in to this app until it has a redirect URI."})
	}
	return apps.show(r, v, app, top, append(appSettings(kind),
		&setting{list: true, field: field{Name: "scopes", Label: "API scopes", Code: true, Half: true, Hint: "Of your own APIs, separated by commas."}},
		&setting{field: field{Name: "audience", Label: "Audience", Code: true, Half: true, Hint: "Of its access tokens. The issuer if empty."}},
		&setting{field: field{Name: "logo_uri", Type: "url", Label: "Logo URL", Code: true, Hint: "Shown when users are asked for consent."}},
		&setting{field: field{Name: "backchannel_logout_uri", Type: "url", Label: "Back-channel logout URL", Code: true, Hint: "Gets a logout token when a user’s session ends."}},
		&setting{field: field{Name: "jwks_uri", Type: "url", Label: "URL of its public keys", Code: true, Hint: "Lets it sign an assertion (private_key_jwt) in place of sending a secret."}},
		&setting{field: field{Name: "jwks", Type: "textarea", Label: "Its public keys", Code: true, Hint: "A JWKS, if it has no URL for them."}},
		&setting{field: field{Name: "dpop_bound_access_tokens", Type: "checkbox", Label: "Require DPoP", Hint: "Its tokens then work only together with its key."}},
	)...)
}

// connection is what an app's own settings ask for.
func connection(r *request, id, secret string) *card {
	values := facts{{Label: "Issuer", Value: r.Tenant.BaseURL, Copy: true}, {Label: "Client ID", Value: id, Copy: true}}
	if secret != "" {
		values = append(values, fact{Label: "Client secret", Value: secret, Copy: true, Hint: shownOnce})
	}
	values = append(values, fact{Label: "Discovery URL", Value: r.URL("/.well-known/openid-configuration"), Copy: true})
	if secret != "" {
		lines := []string{"OIDC_ISSUER=" + shellWord(r.Tenant.BaseURL), "OIDC_CLIENT_ID=" + shellWord(id), "OIDC_CLIENT_SECRET=" + secret}
		values = append(values, fact{Label: "As environment variables", Value: strings.Join(lines, "\n"), Copy: true})
	}
	return &card{Title: "Connect the app", Lead: "Paste these into its OpenID Connect settings.", Blocks: blocks{values}}
}

// shellWord keeps typed text from becoming a command where it is pasted.
func shellWord(text string) string {
	if strings.Trim(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.:/") == "" {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
