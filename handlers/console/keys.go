package console

import (
	"fmt"

	"authflow/internal/tenant/managed"
)

const keysPath = "/console/keys"

var adminKeys = &shelf{
	list: managed.Keys, path: keysPath, noun: "key",
	label:   func(key *managed.Item) string { return key.ID },
	removal: "Every program that uses this key is refused from now on.",
	reveal: func(r *request, _ *managed.View, key managed.SavedItem) blocks {
		return blocks{&card{Blocks: blocks{facts{
			{Label: "Key", Value: key.Secret, Copy: true, Hint: shownOnce},
			{Label: "Try it", Value: fmt.Sprintf("curl -H 'Authorization: Bearer %s' %s", key.Secret, shellWord(r.URL("/admin/v1/users"))), Copy: true},
		}}}}
	},
}

func mountKeys(m routes) {
	m.page(keysPath, viewing(listKeys))
	m.form(keysPath+newSuffix, recent(viewing(addKey)))
	adminKeys.mount(m)
}

func listKeys(r *request, v *managed.View) error {
	reach := map[bool]string{false: "This tenant", true: "All tenants"}
	list := &table{Caption: "Admin keys", Columns: []string{"Key", "Reaches", ""}, Empty: "No keys yet."}
	for _, operator := range []bool{false, true} {
		plain, key := v.Settings.Admin.APIKeys, "admin.api_keys"
		if operator {
			plain, key = v.Settings.Admin.OperatorKeys, "admin.operator_keys"
		}
		for i := range plain {
			name := cell{Text: fmt.Sprintf("%s[%d]", key, i), Code: true, Badges: sourceBadges(managed.FromFile)}
			list.Rows = append(list.Rows, []cell{name, {Text: reach[operator]}, {}})
		}
	}
	for _, key := range v.Lists[managed.Keys] {
		var remove cell
		if key.Source == managed.FromManaged {
			remove.Actions = []button{{Label: "Remove", Description: "Remove: " + key.ID, Style: risky, URL: adminKeys.address(r, removeSuffix, key.ID)}}
		}
		list.Rows = append(list.Rows, []cell{{Text: key.ID, Badges: sourceBadges(key.Source)}, {Text: reach[valueIn(&key, "operator") == "true"]}, remove})
	}
	return r.show(&page{
		Title: "Admin keys", Lead: "With a key, a program can manage users and settings through the admin API.",
		Actions: adminKeys.addButton(r, "Create a key"), Blocks: append(setAside(v), &card{Blocks: blocks{list}}),
	})
}

func addKey(r *request, v *managed.View) error {
	settings := []*setting{{field: field{Name: "name", Label: "Name", Required: true, Hint: "What will use it, so that you know which to remove."}}}
	if r.isOperator() {
		settings = append(settings, &setting{field: field{
			Name: "operator", Type: "checkbox", Label: "Operator key", Hint: "It can create and delete tenants, and reach all of them.",
		}})
	}
	return adminKeys.add(r, v, &page{Title: "Create a key"}, "Create key", nil, settings...)
}
