package console

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"authflow/handlers"
	"authflow/internal/account"
	"authflow/store"
)

// Only users stand under usersPath, since an imported ID may be any word.
const (
	usersPath       = homePath + "/users"
	userPath        = usersPath + "/:user"
	newUserPath     = homePath + "/new-user"
	invitationsPath = homePath + "/invitations"
	importPath      = homePath + "/import"
	exportPath      = homePath + "/export"

	// administratorState is a filter of the console's own, beside the store's states.
	administratorState = "administrator"
)

func mountUsers(m routes) {
	m.page(usersPath, listUsers)
	m.form(newUserPath, recent(createUser))
	m.form(invitationsPath, recent(invite))
	m.action(invitationsPath+"/:invitation/revoke", revokeInvitation)
	m.upTo(maxImportBytes+handlers.MaxBodyBytes).form(importPath, recent(importUsers)) // The rest of the form comes on top of the file.
	m.form(exportPath, recent(exportUsers))

	m.page(userPath, aboutUser((*subject).overview))
	m.form(userPath+"/edit", recent(aboutUser((*subject).edit)))
	mountUserChanges(m)
}

func (r *request) userLink(id, under string) string {
	return r.link(usersPath + "/" + url.PathEscape(id) + under)
}

func (r *request) backToUsers() *button { return &button{Label: "Users", URL: r.link(usersPath)} }

func listUsers(r *request) error {
	filters := r.filters(
		&field{Name: "search", Type: "search", Label: "Search", Placeholder: "Name, address, number or ID"},
		&field{Name: "group", Label: "Group", Half: true},
		&field{Name: "state", Type: "select", Label: "State", Half: true, Options: []option{
			{Label: "Any"}, {Value: string(store.Enabled), Label: "Enabled"}, {Value: string(store.Disabled), Label: "Disabled"},
			{Value: string(store.Unverified), Label: "Unverified"}, {Value: administratorState, Label: "Administrator"},
		}},
	)
	p := &page{Title: "Users", Blocks: blocks{filters}, Actions: []button{
		{Label: "Import", URL: r.link(importPath)}, {Label: "Export", URL: r.link(exportPath)},
		{Label: "Invite", URL: r.link(invitationsPath)}, {Label: "Add user", URL: r.link(newUserPath), Style: primary},
	}}
	administrators, err := r.Tenant.Store.Administrators(r.Ctx())
	if err != nil {
		return err
	}
	found, err := r.findUsers(administrators)
	if err != nil {
		return r.render(r.object(filters, err), p)
	}
	list := &table{
		Caption: "Users", Columns: []string{"User", "Groups", "Last sign-in", "Created"}, Empty: "No user matches.",
		More: r.pager(found.Next, "First page", "Next page"),
	}
	for _, user := range found.Users {
		who := cell{Text: labelOf(user), Detail: nameOf(user.Profile), URL: r.userLink(user.ID, "")}
		who.Badges = stateOf(user, slices.ContainsFunc(administrators, func(a *store.User) bool { return a.ID == user.ID }))
		list.Rows = append(list.Rows, []cell{
			who, {Badges: groupBadges(user.Groups)}, {Time: user.LastSignInAt, Text: "None recorded"}, {Time: user.CreatedAt},
		})
	}
	p.Blocks = append(p.Blocks, &card{Blocks: blocks{list}})
	return r.show(p)
}

func (r *request) findUsers(administrators []*store.User) (found account.Page, err error) {
	query := store.Query{
		Search: r.QueryParam("search"), Group: strings.TrimSpace(r.QueryParam("group")), State: store.UserState(r.QueryParam("state")),
		After: r.QueryParam("after"), Limit: pageSize,
	}
	if query.State != administratorState {
		return r.Tenant.Accounts.List(r.Ctx(), query)
	}
	if strings.TrimSpace(query.Search) != "" || query.Group != "" {
		return found, &fieldError{"state", "clear the other filters to list administrators"}
	}
	for _, user := range administrators {
		shown, err := r.Tenant.Accounts.Show(r.Ctx(), user)
		if err != nil {
			return found, err
		}
		found.Users = append(found.Users, shown)
	}
	return found, nil
}

func labelOf(user account.View) string {
	for _, identity := range user.Identities {
		if identity.Value != "" {
			return identity.Value
		}
	}
	return user.ID
}

func nameOf(profile store.Profile) string {
	return cmp.Or(profile.Name, strings.TrimSpace(profile.GivenName+" "+profile.FamilyName), profile.Nickname)
}

func stateOf(user account.View, administrator bool) (badges []badge) {
	if administrator {
		badges = append(badges, badge{"Administrator", accent})
	}
	if user.Disabled {
		badges = append(badges, badge{"Disabled", bad})
	}
	if user.Email+user.Phone != "" && !slices.ContainsFunc(user.Identities, func(i account.Identity) bool { return i.Verified }) {
		badges = append(badges, badge{"Unverified", warning})
	}
	return badges
}

func groupBadges(groups []string) (badges []badge) {
	const shown = 3
	for _, group := range groups[:min(len(groups), shown)] {
		badges = append(badges, badge{Text: group})
	}
	if len(groups) > shown {
		badges = append(badges, badge{Text: number(len(groups)-shown) + " more"})
	}
	return badges
}
