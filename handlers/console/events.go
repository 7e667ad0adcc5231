package console

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"authflow/internal/account/activity"
	"authflow/internal/outbound/events"
	"authflow/internal/wire/fault"
)

const (
	eventsPath = homePath + "/events"

	pageSize = 25
)

func mountEvents(m routes) { m.page(eventsPath, searchEvents) }

func searchEvents(r *request) error {
	types := []option{{Label: "Any"}}
	for _, t := range slices.Sorted(slices.Values(events.Types())) {
		types = append(types, option{Value: string(t), Label: eventName(t)})
	}
	filters := r.filters(
		&field{Name: "user", Label: "User", Placeholder: "Login ID or ID"},
		&field{Name: "type", Type: "select", Label: "Event", Options: types},
		&field{Name: "client_id", Label: "Client ID"},
		&field{Name: "ip", Label: "IP address"},
		&field{Name: "from", Type: "date", Label: "From", Half: true},
		&field{Name: "to", Type: "date", Label: "To", Half: true},
	)
	p := &page{Title: "Events", Lead: "What users and administrators have done, the newest first.", Blocks: blocks{filters}}
	found, err := r.findEvents()
	if err != nil {
		return r.render(r.object(filters, err), p)
	}
	list := r.eventTable(found.Events, true)
	if list.Empty, list.More = "No event matches.", r.pager(found.Next, "Newest", "Older"); found.Next != "" {
		list.Empty = "None of these events matches, but there are older ones."
	}
	p.Blocks = append(p.Blocks, &card{Blocks: blocks{list}})
	return r.show(p)
}

func (r *request) findEvents() (none activity.Page, err error) {
	query := activity.Query{
		UserID: strings.TrimSpace(r.QueryParam("user")), Type: r.QueryParam("type"), ClientID: r.QueryParam("client_id"), IP: r.QueryParam("ip"),
		After: r.QueryParam("after"), Limit: pageSize,
	}
	if query.Since, err = r.day("from", 0); err != nil {
		return none, err
	}
	if query.Until, err = r.day("to", 1); err != nil {
		return none, err
	}
	if query.UserID != "" {
		// The ID of someone who is gone still finds their deletion.
		if user, err := r.Tenant.Accounts.Find(r.Ctx(), query.UserID); err == nil {
			query.UserID = user.ID
		} else if !fault.Is(err, fault.UserNotFound) {
			return none, err
		}
	}
	return r.Tenant.Activity.Search(r.Ctx(), query)
}

// day returns the start of the day that is so many after the one in the query, or the zero time.
func (r *request) day(name string, later int) (time.Time, error) {
	typed := strings.TrimSpace(r.QueryParam(name))
	if typed == "" {
		return time.Time{}, nil
	}
	day, err := time.Parse(time.DateOnly, typed)
	if err != nil {
		return day, &fieldError{name, "give a date such as 2026-01-31"}
	}
	return day.AddDate(0, 0, later), nil
}

// filters returns a search form that holds what the query says.
func (r *request) filters(fields ...*field) *form {
	f := &form{Search: true, Action: r.link(r.LocalPath()), Fields: fields, Buttons: []button{{Label: "Search"}}}
	f.refill(r.QueryParams())
	return f
}

// pager returns the links to the first page of a list and to the one after next.
func (r *request) pager(next, firstLabel, nextLabel string) (links []button) {
	at := func(after string) string {
		var pairs []string
		for name := range r.QueryParams() {
			if name != "after" {
				pairs = append(pairs, name, r.QueryParam(name))
			}
		}
		return r.link(r.LocalPath(), append(pairs, "after", after)...)
	}
	if r.QueryParam("after") != "" {
		links = append(links, button{Label: firstLabel, URL: at("")})
	}
	if next != "" {
		links = append(links, button{Label: nextLabel, URL: at(next)})
	}
	return links
}

func (r *request) eventTable(happened []activity.Event, withUser bool) *table {
	list := &table{Caption: "Events", Columns: []string{"Event", "User", "From", "Time"}, Empty: "Nothing is recorded."}
	people := map[string]cell{"": {}}
	person := func(id string) cell {
		if _, known := people[id]; !known {
			people[id] = cell{Text: id, Code: true} // Someone who is gone, or an operator at work in a tenant.
			if user, err := r.Tenant.Accounts.User(r.Ctx(), id); err == nil {
				people[id] = cell{Text: user.Label(), URL: r.userLink(id, "")}
			}
		}
		return people[id]
	}
	for _, e := range happened {
		what := cell{Text: eventName(e.Type), Detail: joined(e.Method, e.Detail, r.appName(e.ClientID))}
		if e.Actor != "" {
			what.Detail = joined(what.Detail, "by "+person(e.Actor).Text)
		}
		cells := []cell{what, person(e.UserID), {Text: e.IP, Detail: e.Device.String()}, {Time: e.Time}}
		if !withUser {
			cells = slices.Delete(cells, 1, 2)
		}
		list.Rows = append(list.Rows, cells)
	}
	if !withUser {
		list.Columns = slices.Delete(list.Columns, 1, 2)
	}
	return list
}

// eventName words a type, so that user.signed_in reads "User signed in".
func eventName(t events.Type) string {
	if t == events.SignInFailed {
		return "Sign-in failed"
	}
	return strings.TrimSuffix(sentence(strings.NewReplacer(".", " ", "_", " ").Replace(string(t))), ".")
}

func (r *request) appName(clientID string) string {
	for _, client := range r.Tenant.Settings.OAuth.Clients {
		if client.ID == clientID {
			return cmp.Or(client.Name, clientID)
		}
	}
	return clientID
}

func joined(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " · ")
}
