package console

import (
	"cmp"

	"authflow/internal/tenant/managed"
)

const resourcesPath = "/console/resources"

var resources = &shelf{
	list: managed.Resources, path: resourcesPath, noun: "API",
	label:   func(api *managed.Item) string { return cmp.Or(valueIn(api, "name"), api.ID) },
	removal: "No app gets a token for it any more. An API that checks tokens by itself accepts those it has seen until they expire.",
}

func mountResources(m routes) {
	m.form(resourcesPath, viewing(listResources))
	m.form(resourcesPath+newSuffix, recent(viewing(addResource)))
	m.form(resourcesPath+itemSuffix, resources.finding(showResource))
	resources.mount(m)
}

func listResources(r *request, v *managed.View) error {
	list := &table{Caption: "APIs", Columns: []string{"API", "Address", "Scopes"}, Empty: "No APIs yet. Add an MCP server, or any API that wants tokens of its own."}
	for _, api := range v.Lists[managed.Resources] {
		list.Rows = append(list.Rows, []cell{resources.nameCell(r, &api), {Text: api.ID, Code: true}, {Text: valueIn(&api, "scopes")}})
	}
	e := r.newEditor(v, "Save", fromKeys(v,
		&setting{field: field{
			Name: "oauth.metadata_documents.enabled", Type: "checkbox", Label: "Accept apps that publish a metadata document", Hint: "As Claude, ChatGPT and VS Code do.",
		}},
		&setting{list: true, field: field{
			Name: "oauth.metadata_documents.allowed_hosts", Label: "Only documents on these hosts", Code: true, Placeholder: "claude.ai, chatgpt.com, vscode.dev",
			Hint: "Separated by commas. Leave empty for any public host.",
		}},
		&setting{field: field{Name: "oauth.registration.enabled", Type: "checkbox", Label: "Let apps register themselves", Hint: "As Cursor and older MCP clients do. Nothing is stored."}},
		&setting{list: true, field: field{
			Name: "oauth.registration.allowed_hosts", Label: "Only apps that send users to these hosts", Code: true, Placeholder: "localhost, www.cursor.com, cursor:",
			Hint: "Separated by commas; an app’s own scheme ends in a colon. Leave empty for any.",
		}},
	)...)
	p := &page{
		Title: "APIs and agents", Lead: "An app that names one of these APIs gets a token which no other takes.", Actions: resources.addButton(r, "Add an API"),
		Blocks: append(setAside(v), &card{Blocks: blocks{list}}, &card{
			Title: "Apps that introduce themselves", Blocks: blocks{e.form},
			Lead: "Such an app can ask for any API above. Each user must allow it, and is told that its name is unverified.",
		}),
	}
	return e.submit(p, func() error {
		if _, err := r.edit(managed.Change{Set: e.changes}); err != nil {
			return err
		}
		return r.done(r.here(), "The settings were saved.")
	})
}

func resourceSettings() []*setting {
	return []*setting{
		{field: field{
			Name: "uri", Label: "Address", Required: true, Code: true, Placeholder: "https://mcp.example.com/mcp",
			Hint: "As apps name it in resource. It is the audience of its tokens.",
		}},
		{field: field{Name: "name", Label: "Name", Hint: "Users see it when an app asks for access."}},
		{list: true, field: field{Name: "scopes", Label: "Scopes", Code: true, Hint: "Separated by commas."}},
		{field: field{Name: "client_id", Label: "Introspects as", Code: true, Hint: "Optional. The client ID of an app with a secret, with which the API asks whether a token is live."}},
	}
}

func addResource(r *request, v *managed.View) error {
	return resources.add(r, v, &page{Title: "Add an API"}, "Add API", nil, resourceSettings()...)
}

func showResource(r *request, v *managed.View, api *managed.Item) error {
	top := blocks{&card{Title: "Check its tokens", Lead: "The API must check the signature, the issuer and the audience of each.", Blocks: blocks{facts{
		{Label: "Issuer", Value: r.Tenant.BaseURL, Copy: true}, {Label: "Audience", Value: api.ID, Copy: true},
		{Label: "Keys", Value: r.URL("/oauth2/jwks"), Copy: true},
	}}}}
	return resources.show(r, v, api, top, resourceSettings()...)
}
