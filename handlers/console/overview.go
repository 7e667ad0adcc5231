package console

import (
	"slices"
	"strconv"

	"authflow/internal/account/activity"
)

const (
	defaultDays  = 30
	latestEvents = 6
)

func mountOverview(m routes) {
	m.page(homePath, showOverview)
	m.form(recommendedPath, recent(reviewRecommended))
	m.action(hideChecklistPath, hideChecklist)
}

// figures are the large numbers at the top.
type figures []figure

type figure struct{ Label, Value, Detail, URL string }

func (figures) template() string { return "figures" }

func showOverview(r *request) error {
	spans := []int{7, defaultDays, 90}
	days, _ := strconv.Atoi(r.QueryParam("days")) // What is no number is no span either.
	if !slices.Contains(spans, days) {
		days = defaultDays
	}
	o, err := r.Tenant.Activity.Overview(r.Ctx(), days)
	if err != nil {
		return err
	}
	latest, err := r.Tenant.Activity.Search(r.Ctx(), activity.Query{Limit: latestEvents})
	if err != nil {
		return err
	}
	p := &page{Title: "Overview"}
	if steps := r.checklist(o.Users); steps != nil {
		p.Blocks = append(p.Blocks, steps)
	}
	plot := newChart(o.Days)
	for _, span := range spans {
		plot.Spans = append(plot.Spans, entry{Label: strconv.Itoa(span) + " days", URL: r.link(homePath, "days", strconv.Itoa(span)), Current: span == days})
	}
	period := "in " + strconv.Itoa(days) + " days"
	p.Blocks = append(p.Blocks,
		figures{
			{"Users", number(o.Users), number(o.Disabled) + " disabled", r.link(usersPath)},
			{"Sign-ins", number(o.SignIns), period, r.link(eventsPath, "type", "user.signed_in")},
			{"Signups", number(o.Signups), period, r.link(eventsPath, "type", "user.created")},
			{"Failed sign-ins", number(o.Failures), period, r.link(eventsPath, "type", "user.sign_in_failed")},
		},
		plot,
		&card{Title: "Latest events", Actions: []button{{Label: "All events", URL: r.link(eventsPath)}}, Blocks: blocks{r.eventTable(latest.Events, true)}},
		&card{Title: "For your apps", Blocks: blocks{facts{{Label: "Issuer", Value: r.Tenant.BaseURL, Copy: true}}}},
	)
	return r.show(p)
}

// number groups the digits of a count.
func number(n int) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}
