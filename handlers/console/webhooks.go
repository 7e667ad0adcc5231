package console

import (
	"cmp"
	"strconv"

	"authflow/internal/account/activity"
	"authflow/internal/outbound/events"
	"authflow/internal/tenant/managed"
	"authflow/store"
)

const (
	webhooksPath   = "/console/webhooks"
	deliveriesPath = webhooksPath + "/deliveries"

	deliveriesPerPage = 15
)

var webhooks = &shelf{
	list: managed.Webhooks, path: webhooksPath, noun: "webhook", private: true,
	label:   func(hook *managed.Item) string { return hook.ID },
	removal: "It is told of no further events.",
	renewal: "Calls are signed with the new secret at once, so the receiver refuses them until it has that. Refused calls are tried again for a day.",
	reveal: func(_ *request, _ *managed.View, hook managed.SavedItem) blocks {
		return blocks{&card{
			Title: "Verify its calls", Lead: "They are signed as Standard Webhooks describes, so any of its libraries can check them.",
			Blocks: blocks{facts{{Label: "Signing secret", Value: hook.Secret, Copy: true, Hint: shownOnce}}},
		}}
	},
}

func mountWebhooks(m routes) {
	m.page(webhooksPath, viewing(listWebhooks))
	m.form(webhooksPath+newSuffix, recent(viewing(func(r *request, v *managed.View) error {
		return webhooks.add(r, v, &page{Title: "Add a webhook"}, "Add webhook", nil, webhookSettings()...)
	})))
	m.form(webhooksPath+itemSuffix, webhooks.finding(func(r *request, v *managed.View, hook *managed.Item) error {
		return webhooks.show(r, v, hook, nil, webhookSettings()...)
	}))
	m.form(deliveriesPath, listDeliveries)
	webhooks.mount(m)
}

func webhookSettings() []*setting {
	types := &setting{field: field{Name: "events", Type: "checkboxes", Label: "Events", Hint: "Tick none to get them all."}}
	for _, kind := range events.Types() {
		types.Options = append(types.Options, option{Value: string(kind), Label: string(kind)})
	}
	return []*setting{{field: field{Name: "url", Type: "url", Label: "URL", Code: true, Required: true, Placeholder: "https://app.example.com/hooks/auth"}}, types}
}

func webhooksPage(r *request, content ...block) *page {
	return &page{
		Title: "Webhooks", Lead: "Tell your own servers when users sign up, sign in or change.", Actions: webhooks.addButton(r, "Add a webhook"),
		Blocks: append(blocks{r.tabs("Endpoints", webhooksPath, "Deliveries", deliveriesPath)}, content...),
	}
}

func listWebhooks(r *request, v *managed.View) error {
	list := &table{Caption: "Endpoints", Columns: []string{"URL", "Events"}, Empty: "No webhooks yet."}
	for _, hook := range v.Lists[managed.Webhooks] {
		list.Rows = append(list.Rows, []cell{webhooks.nameCell(r, &hook), {Text: cmp.Or(valueIn(&hook, "events"), "All")}})
	}
	return r.show(webhooksPage(r, append(setAside(v), &card{Blocks: blocks{list}})...))
}

func deliveryStates() []option {
	return []option{
		{Label: "All"}, {Value: string(store.Pending), Label: "Pending"}, {Value: string(store.Delivered), Label: "Delivered"}, {Value: string(store.Failed), Label: "Failed"},
	}
}

func listDeliveries(r *request) error {
	if r.posted() {
		if err := r.Tenant.Activity.Retry(r.Ctx(), r.value("id")); err != nil {
			return err
		}
		return r.done(r.here(), "It is being sent again. Reload to see the outcome.")
	}
	state := r.QueryParam("state")
	found, err := r.Tenant.Activity.Deliveries(r.Ctx(), activity.DeliveryQuery{State: store.DeliveryState(state), After: r.QueryParam("after"), Limit: deliveriesPerPage})
	if err != nil {
		return err
	}
	list := &table{Caption: "Deliveries", Columns: []string{"Event", "Created", "State", "Attempts", ""}, Empty: "No deliveries."}
	for _, d := range found.Deliveries {
		list.Rows = append(list.Rows, deliveryRow(r, &d))
	}
	if found.Next != "" {
		list.More = []button{{Label: "Older", URL: r.link(deliveriesPath, "state", state, "after", found.Next)}}
	}
	filter := &form{
		Search: true, Action: r.link(deliveriesPath), Buttons: []button{{Label: "Filter"}},
		Fields: []*field{{Name: "state", Type: "select", Label: "State", Value: state, Options: deliveryStates()}},
	}
	return r.show(webhooksPage(r, filter, &card{Blocks: blocks{list}}))
}

func deliveryRow(r *request, d *activity.Delivery) []cell {
	tones := map[store.DeliveryState]tone{store.Pending: warning, store.Delivered: good, store.Failed: bad}
	attempts := cell{Text: strconv.Itoa(d.Attempts)}
	if d.State == store.Pending && !d.NextAttemptAt.IsZero() {
		attempts.Detail = "Next: " + when(d.NextAttemptAt)
	}
	retry := r.postButton("Retry", r.here(), "id", d.ID)
	if d.State == store.Delivered {
		retry.Label = "Send again"
	}
	retry.Description = retry.Label + ": " + d.Type
	return []cell{
		{Text: d.Type, Code: true, Detail: d.Host}, {Time: d.CreatedAt},
		{Badges: []badge{{Text: optionLabel(deliveryStates(), string(d.State)), Tone: tones[d.State]}}, Detail: d.Outcome},
		attempts, {Actions: []button{retry}},
	}
}
