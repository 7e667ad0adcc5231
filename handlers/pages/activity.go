package pages

import (
	"cmp"
	"net/url"
	"slices"
	"strings"
	"time"

	"authflow/flow"
	"authflow/handlers/view"
	"authflow/internal/account/activity"
	"authflow/internal/outbound/events"
	"authflow/internal/text/i18n"
	"authflow/internal/wire/fault"
)

const (
	activityPath   = accountPath + "/activity"
	endSessionPath = accountPath + "/sign-out-device"

	// The account page shows a few devices and events, and the activity page the rest.
	rowsAtAGlance = 4
	rowsInFull    = 100
)

// activitySections lists up to limit devices and as many events. A last row leads to more, if there are any.
func (o *owner) activitySections(limit int) ([]section, error) {
	sessions, err := o.sessions()
	if err != nil {
		return nil, err
	}
	happened, err := o.Tenant.Activity.Own(o.Ctx(), o.user.ID, limit+1)
	if err != nil {
		return nil, err
	}
	var sections []section
	add := func(name string, rows []row) {
		if len(rows) > limit {
			if rows = rows[:limit]; limit < rowsInFull {
				rows = append(rows, o.linkRow("list", "activity."+name+".more", "show", activityPath))
			}
		}
		if len(rows) > 0 {
			sections = append(sections, section{Name: name, Title: o.Text("activity." + name), Lead: o.Text("activity." + name + ".lead"), Rows: rows})
		}
	}
	add("devices", rowsOf(sessions, o.deviceRow))
	add("events", rowsOf(happened, o.eventRow))
	return sections, nil
}

func rowsOf[T any](items []T, rowOf func(T) row) (rows []row) {
	for _, item := range items {
		rows = append(rows, rowOf(item))
	}
	return rows
}

// sessions puts this browser's first.
func (o *owner) sessions() ([]activity.Session, error) {
	// This one may have no record yet. If none can be written, the others are still worth showing.
	_ = o.Tenant.Sessions.Seen(o.Ctx(), o.session, o.caller().Origin())
	sessions, err := o.Tenant.Activity.Sessions(o.Ctx(), o.user)
	if i := slices.IndexFunc(sessions, func(s activity.Session) bool { return s.ID == o.session.ID }); i > 0 {
		sessions = slices.Concat(sessions[i:i+1], sessions[:i], sessions[i+1:])
	}
	return sessions, err
}

func (o *owner) deviceName(s activity.Session) string {
	return cmp.Or(s.Device.String(), o.appLabel(s.ClientID), o.Text("activity.unknown_device"))
}

func (o *owner) deviceRow(s activity.Session) row {
	r := row{Icon: "app", Title: o.deviceName(s), Detail: facts(o.moment("activity.signed_in", s.CreatedAt), s.IP)}
	if s.Device.System == "iOS" || s.Device.System == "Android" {
		r.Icon = "phone"
	}
	if s.ID == o.session.ID {
		r.Badge, r.Good = o.Text("activity.this_device"), true
		return r
	}
	if s.LastSeenAt.Sub(s.CreatedAt) > time.Hour {
		r.Detail = facts(r.Detail, o.since("activity.last_seen", s.LastSeenAt))
	}
	r.Links = []view.Button{o.action("sign_out", facts(r.Title, r.Detail), o.link(endSessionPath, idParam, s.ID))}
	return r
}

func (o *owner) eventRow(e activity.Event) row {
	key := "activity.event." + string(e.Type)
	r := row{Icon: "clock", Title: o.TextOr(key, o.Text("activity.event.user.updated"))}
	switch e.Type {
	case events.SignedIn:
		if r.Icon = "check"; e.Detail == string(flow.Reauth) {
			r.Title = o.Text("activity.event.confirmed")
		}
	case events.SignInFailed, events.LockedOut, events.TokenReused:
		r.Icon = "alert"
	case events.SignedOut, events.SessionsEnded:
		r.Icon = "leave"
	case events.AuthenticatorAdded, events.AuthenticatorRemoved:
		r.Icon, r.Title = "shield", o.TextOr(key+"."+e.Method, r.Title)
	default:
	}
	r.Detail = facts(o.moment("activity.date", e.Time), o.appLabel(e.ClientID), e.Device.String(), e.IP)
	if e.ByOperator {
		r.Detail = facts(r.Detail, o.Text("activity.by_operator"))
	}
	return r
}

func (o *owner) moment(key string, when time.Time) string {
	return o.Text(key, "date", o.Locale().Time(i18n.InZone(when, o.user.Profile.Zoneinfo)))
}

func facts(all ...string) string {
	return strings.Join(slices.DeleteFunc(all, func(fact string) bool { return fact == "" }), " · ")
}

func (o *owner) activity() error {
	data := o.heading()
	sections, err := o.activitySections(rowsInFull)
	if err != nil {
		return err
	}
	data.Sections = sections
	return o.show(&view.Page{
		Name: "account", Title: o.Text("activity.title"), Subject: o.user.Label(), Wide: true, Template: "account.html", Data: data,
		Links: []view.Link{{Label: o.Text("account.back"), URL: o.accountLink()}},
	}, feedback{})
}

func (o *owner) endSession() error {
	sessions, err := o.sessions()
	if err != nil {
		return err
	}
	i := slices.IndexFunc(sessions, func(s activity.Session) bool { return s.ID == o.query.Get(idParam) })
	switch {
	case i < 0:
		return o.gone()
	case sessions[i].ID == o.session.ID:
		return o.redirect(o.link(logoutPath))
	}
	return o.confirm(change{
		name: "end_session", thing: o.deviceName(sessions[i]), icon: "leave",
		apply: func(url.Values) error {
			if err := o.editor().EndSession(o.Ctx(), sessions[i].ID); !fault.Is(err, fault.NotFound) {
				return err
			}
			return nil // It has ended meanwhile, which is what was asked.
		},
	})
}
