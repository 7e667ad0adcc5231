package console

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strings"

	"authflow/internal/account"
	"authflow/internal/account/activity"
	"authflow/store"
)

const userEvents = 10

// subject is a request about the user whom the path names.
type subject struct {
	*request
	user    *store.User
	shown   account.View
	manager *account.Manager
}

func aboutUser(handle func(*subject) error) handler {
	return func(r *request) (err error) {
		s := &subject{request: r}
		if s.user, err = r.Tenant.Accounts.User(r.Ctx(), r.Param("user")); err != nil {
			return err
		}
		if s.shown, err = r.Tenant.Accounts.Show(r.Ctx(), s.user); err != nil {
			return err
		}
		s.manager = r.Tenant.Accounts.Manage(s.user.ID, r.by())
		return handle(s)
	}
}

// at returns the address of one of the user's pages.
func (s *subject) at(under string) string { return s.userLink(s.user.ID, under) }

func (s *subject) back() *button { return &button{Label: s.user.Label(), URL: s.at("")} }

func (s *subject) overview() error {
	sessions, err := s.Tenant.Activity.Sessions(s.Ctx(), s.user)
	if err != nil {
		return err
	}
	latest, err := s.Tenant.Activity.Search(s.Ctx(), activity.Query{UserID: s.user.ID, Limit: userEvents})
	if err != nil {
		return err
	}
	return s.show(&page{
		Title: s.user.Label(), Lead: nameOf(s.user.Profile), Back: s.backToUsers(), Badges: stateOf(s.shown, s.user.Administrator),
		Actions: []button{{Label: "Edit", URL: s.at("/edit"), Style: primary}},
		Blocks: blocks{
			columns{
				{&card{Title: "Details", Blocks: blocks{s.details()}}, &card{Title: "Ways to sign in", Blocks: blocks{s.credentials()}}},
				{&card{Title: "Manage", Blocks: blocks{s.controls()}}},
			},
			s.sessionCard(sessions),
			&card{
				Title: "Activity", Actions: []button{{Label: "All events", URL: s.link(eventsPath, "user", s.user.ID)}},
				Blocks: blocks{s.eventTable(latest.Events, false)},
			},
		},
	})
}

func (s *subject) details() facts {
	list := facts{
		{Label: "ID", Value: s.user.ID, Copy: true},
		{Label: "Created", Time: s.user.CreatedAt},
		{Label: "Last sign-in", Time: s.shown.LastSignInAt, Value: "None recorded"},
		{Label: "Groups", Value: cmp.Or(strings.Join(s.user.Groups, ", "), "None")},
	}
	add := func(label, value string) {
		if value != "" {
			list = append(list, fact{Label: label, Value: value})
		}
	}
	add("Why disabled", s.user.DisabledReason)
	var apps []string
	for _, consent := range s.user.Consents {
		if consent.Unverified != nil {
			apps = append(apps, cmp.Or(consent.Unverified.Name, consent.ClientID)+" (unverified)")
		} else {
			apps = append(apps, s.appName(consent.ClientID))
		}
	}
	add("Apps allowed", strings.Join(apps, ", "))
	for _, claim := range profileClaims() {
		add(claim.Label, *s.user.Profile.Field("/" + claim.Value))
	}
	for _, name := range slices.Sorted(maps.Keys(s.shown.Custom)) {
		add(name, string(s.shown.Custom[name]))
	}
	return list
}

func (s *subject) credentials() (list rows) {
	remove := func(thing *row, under string) {
		thing.Actions = []button{{Label: "Remove", Description: "Remove: " + thing.Title, URL: s.at(under), Style: risky}}
	}
	for _, identity := range s.shown.Identities {
		thing := identityRow(identity)
		if len(s.shown.Identities) > 1 {
			remove(&thing, "/identities/"+identity.ID+"/remove")
		}
		list = append(list, thing)
	}
	for _, held := range s.shown.Authenticators {
		thing := authenticatorRow(held)
		remove(&thing, "/authenticators/"+url.PathEscape(held.ID)+"/remove")
		list = append(list, thing)
	}
	if s.user.HasSecondFactor() {
		list = append(list, row{Icon: "list", Title: "Recovery codes", Detail: number(s.shown.RecoveryCodesLeft) + " left"})
	}
	return list
}

func identityRow(identity account.Identity) row {
	thing := row{Icon: string(identity.Type), Title: identity.Value}
	switch {
	case identity.Type == store.ByProvider:
		thing.Icon, thing.Title, thing.Detail = identity.ProviderType, identity.Provider, cmp.Or(identity.Value, identity.Subject)
	case identity.Type == store.ByUsername:
	case identity.Verified:
		thing.Badges = []badge{{"Verified", good}}
	default:
		thing.Badges = []badge{{"Unverified", warning}}
	}
	return thing
}

func authenticatorRow(held account.Authenticator) row {
	thing := row{Icon: "shield", Title: string(held.Method), Detail: joined(held.Name, held.Target)}
	switch held.Method {
	case store.PrimaryPassword, store.PrehashedPassword:
		thing.Icon, thing.Title = "password", "Password"
	case store.PrimaryPasskey:
		thing.Icon, thing.Title = "passkey", "Passkey"
	case store.SecondaryTOTP:
		thing.Title = "Authenticator app"
	case store.SecondaryPassword:
		thing.Title = "Second password"
	case store.SecondaryEmailCode, store.SecondarySMSCode:
		thing.Title = "Second code"
	default:
	}
	if !held.CreatedAt.IsZero() {
		thing.Detail = joined(thing.Detail, "Added "+when(held.CreatedAt))
	}
	if held.MustChange {
		thing.Badges = []badge{{"Must be changed", warning}}
	}
	return thing
}

func (s *subject) controls() (list rows) {
	for _, c := range userChanges() {
		if c.applies == nil || c.applies(s.user) {
			open := button{Label: c.verb, Description: c.verb + ": " + c.title, URL: s.at(c.path)}
			if c.destructive {
				open.Style = risky
			}
			list = append(list, row{Icon: c.icon, Title: c.title, Actions: []button{open}})
		}
	}
	return list
}

func (s *subject) sessionCard(sessions []activity.Session) *card {
	list := &table{Caption: "Sessions", Columns: []string{"Device", "IP address", "Signed in", "Last seen, roughly", ""}, Empty: "No session is listed."}
	for _, live := range sessions {
		device := cell{Text: cmp.Or(live.Device.String(), "Unknown device"), Detail: s.appName(live.ClientID)}
		if live.ID == s.session.ID {
			device.Badges = []badge{{"This session", good}}
		}
		end := s.postButton("End", s.at("/sessions/"+url.PathEscape(live.ID)+"/end"))
		end.Style, end.Description = risky, "End the session: "+device.Text
		list.Rows = append(list.Rows, []cell{device, {Text: live.IP}, {Time: live.CreatedAt}, {Time: live.LastSeenAt}, {Actions: []button{end}}})
	}
	return &card{Title: "Sessions", Blocks: blocks{list}}
}
