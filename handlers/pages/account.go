package pages

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"authflow/flow"
	"authflow/handlers/view"
	"authflow/internal/account"
	"authflow/internal/text/i18n"
	"authflow/internal/text/theme"
	"authflow/store"
)

// overview, section and row are the data of account.html.
type overview struct {
	Initial  string
	SignOut  *view.Form
	Sections []section
}

type section struct {
	Name, Title, Lead string
	Rows              []row
}

type row struct {
	Icon, Title, Detail string
	Badge               string
	Good                bool
	Form                *view.Form
	Links               []view.Button
}

// heading is an overview with no sections yet.
func (o *owner) heading() overview {
	signOut := view.Button{Label: o.Text("logout.confirm"), Style: view.Small, Name: view.DecisionField, Value: view.Allow}
	return overview{Initial: theme.Initial(cmp.Or(o.fullName(), o.user.Label())), SignOut: o.Form(o.link(logoutPath), signOut)}
}

func (o *owner) overview() error {
	data := o.heading()
	glance, err := o.activitySections(rowsAtAGlance)
	if err != nil {
		return err
	}
	add := func(name string, rows ...row) {
		if len(rows) > 0 {
			data.Sections = append(data.Sections, section{name, o.Text("account." + name), o.TextOr("account."+name+".lead", ""), rows})
		}
	}
	add("profile", o.profileRows()...)
	add("identities", o.identityRows()...)
	add("credentials", slices.Concat(o.passwordRows(), o.authenticatorRows(store.Method.IsFirstFactorCode), o.passkeyRows())...)
	add("second_factors", o.secondFactorRows()...)
	add("apps", o.appRows()...)
	data.Sections = append(data.Sections, glance...)
	add("control", o.controlRows()...)
	page := &view.Page{Name: "account", Title: o.Text("account.title"), Subject: o.user.Label(), Wide: true, Template: "account.html", Data: data}
	f := o.feedback()
	f.Status = 0 // Whatever failed before, this page has not.
	return o.show(page, f)
}

// action is a small button beside a thing, which its description names.
func (o *owner) action(verb, thing, address string) view.Button {
	button := view.Button{Label: o.Text("action." + verb), URL: address, Style: view.Small}
	button.Description = button.Label + ": " + thing
	if verb == "remove" || verb == "delete" {
		button.Style = view.Risky
	}
	return button
}

// linkRow is a row with one action, worded by the texts under key.
func (o *owner) linkRow(icon, key, verb, path string) row {
	title := o.Text(key)
	return row{Icon: icon, Title: title, Detail: o.TextOr(key+".detail", ""), Links: []view.Button{o.action(verb, title, o.link(path))}}
}

func (o *owner) can(builtin string) bool { return o.Tenant.Flows.Steps(flow.Account, builtin) != nil }

func (o *owner) since(key string, when time.Time) string {
	if when.IsZero() {
		return ""
	}
	return o.Text(key, "date", o.Locale().Date(i18n.InZone(when, o.user.Profile.Zoneinfo)))
}

func (o *owner) fullName() string {
	profile := &o.user.Profile
	return cmp.Or(profile.Name, strings.TrimSpace(profile.GivenName+" "+profile.FamilyName), profile.Nickname)
}

func (o *owner) profileRows() []row {
	r := o.linkRow("username", "account.profile", "edit", profilePath)
	r.Title, r.Detail = cmp.Or(o.fullName(), o.Text("account.no_name")), o.since("account.since", o.user.CreatedAt)
	if o.user.Administers() {
		return []row{r, o.linkRow("shield", "account.console", "open", account.ConsolePath)}
	}
	return []row{r}
}

func (o *owner) identityName(identity account.Identity) string {
	if identity.Type == store.ByProvider {
		name, _ := o.providerLook(identity.Provider)
		return name
	}
	return identity.Value
}

func (o *owner) identityRows() (rows []row) {
	identities := account.ViewOf(o.user).Identities
	for i, identity := range identities {
		r := o.identityRow(identity)
		r.Links = o.addressActions(identities, i)
		if i == 0 && len(identities) > 1 && identity.Type != store.ByProvider {
			r.Detail += " · " + o.Text("account.primary")
		}
		if len(identities) > 1 {
			r.Links = append(r.Links, o.action("remove", r.Title, o.link(removeIdentityPath, idParam, identity.ID)))
		}
		rows = append(rows, r)
	}
	for _, kind := range o.Tenant.Settings.Flow.LoginIDTypes() {
		if store.IdentityType(kind) != store.ByUsername || o.user.FirstIdentity(store.ByUsername) == nil {
			rows = append(rows, o.linkRow("plus", "add."+string(kind)+".title", "add", addPath+string(kind)))
		}
	}
	for _, provider := range o.Tenant.Providers.All() {
		alias := provider.Alias()
		connected := slices.ContainsFunc(identities, func(identity account.Identity) bool { return identity.Provider == alias })
		if o.can(flow.AddProvider) && o.canSendTo(alias) && !connected {
			name, icon := o.providerLook(alias)
			form := o.Form(o.link(addPath+"provider"), o.action("connect", name, ""))
			form.With("identification", string(flow.WithProvider)).With("alias", alias)
			rows = append(rows, row{Icon: icon, Title: name, Detail: o.Text("account.not_connected"), Form: form})
		}
	}
	return rows
}

// addressActions lets the first address of its type be changed, and a later one that is verified go first.
func (o *owner) addressActions(identities []account.Identity, i int) (actions []view.Button) {
	address := identities[i]
	builtin, isAddress := map[store.IdentityType]string{store.ByEmail: flow.ChangeEmail, store.ByPhone: flow.ChangePhone}[address.Type]
	if !isAddress {
		return nil
	}
	if o.can(builtin) && !slices.ContainsFunc(identities[:i], func(earlier account.Identity) bool { return earlier.Type == address.Type }) {
		actions = append(actions, o.action("change_"+string(address.Type), address.Value, o.link(changePath+string(address.Type))))
	}
	if i > 0 && address.Verified {
		actions = append(actions, o.action("primary", address.Value, o.link(primaryPath, idParam, address.ID)))
	}
	return actions
}

func (o *owner) identityRow(identity account.Identity) row {
	kind := string(identity.Type)
	r := row{Icon: kind, Title: o.identityName(identity), Detail: o.Text("field." + kind)}
	switch {
	case identity.Type == store.ByProvider:
		_, r.Icon = o.providerLook(identity.Provider)
		r.Detail, r.Badge, r.Good = identity.Value, o.Text("account.connected"), true
	case identity.Type == store.ByUsername:
	case identity.Verified:
		r.Badge, r.Good = o.Text("account.verified"), true
	default:
		r.Badge = o.Text("account.unverified")
		if (identity.Type == store.ByEmail && o.can(flow.AddEmail)) || (identity.Type == store.ByPhone && o.can(flow.AddPhone)) {
			r.Form = o.Form(o.link(addPath+kind, hintParam, identity.Value), o.action("verify", r.Title, ""))
			r.Form.With("identification", kind).With("login_id", identity.Value)
		}
	}
	return r
}

func (o *owner) passwordRows() []row {
	if !o.can(flow.SetPassword) {
		return nil
	}
	held := cmp.Or(o.user.Authenticator(store.PrimaryPassword), o.user.Authenticator(store.PrehashedPassword))
	if held == nil {
		r := o.linkRow("password", "field.password", "set_up", addPath+"password")
		r.Detail = o.Text("account.not_set")
		return []row{r}
	}
	r := o.linkRow("password", "field.password", "change", addPath+"password")
	r.Detail = o.since("account.changed", held.CreatedAt)
	return []row{r}
}

func (o *owner) authenticatorName(held *store.Authenticator) string {
	return cmp.Or(held.Name, held.Target, o.TextOr("method."+string(held.Method), o.Text("field.password")))
}

func (o *owner) authenticatorRows(listed func(store.Method) bool) (rows []row) {
	for _, held := range o.user.Authenticators {
		// A code with no address of its own goes to a login ID, which has its row.
		if !listed(held.Method) || (held.Method.IsFirstFactorCode() && held.Target == "") {
			continue
		}
		r := row{Icon: methodIcon(held.Method), Title: o.authenticatorName(&held), Detail: o.since("account.added", held.CreatedAt)}
		if held.Passkey != nil {
			details := []string{o.Text("method.primary_passkey"), r.Detail, o.since("account.last_used", held.Passkey.LastUsedAt)}
			r.Detail = strings.Join(slices.DeleteFunc(details, func(text string) bool { return text == "" || text == r.Title }), " · ")
		}
		if held.Passkey != nil || held.TOTP != nil {
			r.Links = append(r.Links, o.action("rename", r.Title, o.link(renamePath, idParam, held.ID)))
		}
		r.Links = append(r.Links, o.action("remove", r.Title, o.link(removeAuthenticatorPath, idParam, held.ID)))
		rows = append(rows, r)
	}
	return rows
}

func (o *owner) passkeyRows() []row {
	rows := o.authenticatorRows(func(method store.Method) bool { return method == store.PrimaryPasskey })
	if o.can(flow.AddPasskey) {
		rows = append(rows, o.linkRow("plus", "account.add_passkey", "add", addPath+"passkey"))
	}
	return rows
}

func (o *owner) secondFactorRows() []row {
	rows := o.authenticatorRows(store.Method.IsSecondFactor)
	if o.user.HasSecondFactor() && o.can(flow.NewRecoveryCodes) {
		r := o.linkRow("list", "account.recovery_codes", "replace", addPath+"recovery-codes")
		r.Detail = o.Text("account.codes_left", "count", strconv.Itoa(len(o.user.RecoveryCodes)))
		rows = append(rows, r)
	}
	if o.can(flow.AddSecondFactor) {
		rows = append(rows, o.linkRow("plus", "account.add_second_factor", "set_up", addPath+"second-factor"))
	}
	return rows
}

func (o *owner) appRows() (rows []row) {
	for _, consent := range o.user.Consents {
		name := o.appLabel(consent.ClientID)
		r := row{Icon: "app", Title: name, Links: []view.Button{o.action("remove", name, o.link(removeAppPath, idParam, consent.ClientID))}}
		var details []string
		if consent.Unverified != nil {
			r.Badge = o.Text("account.app_unverified")
			details = append(details, consent.Unverified.Destination, o.since("account.added", consent.GrantedAt))
		}
		for _, at := range consent.Resources {
			if resource := o.Tenant.Settings.OAuth.Resource(at.URI); resource != nil {
				details = append(append(details, o.Text("consent.resource", "name", resource.Label())), o.Scopes(at.Scopes)...)
			}
		}
		r.Detail = facts(append(details, o.Scopes(consent.Scopes)...)...)
		rows = append(rows, r)
	}
	return rows
}

func (o *owner) controlRows() []row {
	return []row{
		o.linkRow("leave", "account.end_sessions", "sign_out", endSessionsPath),
		o.linkRow("download", "account.export", "download", exportPath),
		o.linkRow("trash", "account.delete", "delete", deletePath),
	}
}
