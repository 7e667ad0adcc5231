package console

import (
	"fmt"
	"maps"
	"net/http"
	"slices"

	"authflow/flow"
	"authflow/internal/outbound/notify"
	"authflow/internal/tenant"
	"authflow/internal/tenant/managed"
	"authflow/store"
)

const (
	recommendedPath   = homePath + "/recommended"
	hideChecklistPath = homePath + "/checklist/hide"

	checklistCookie  = "console_checklist"
	checklistSeconds = 365 * 24 * 60 * 60
)

// checklist leads through the first steps. It is nil once they are all done, or hidden in this browser.
func (r *request) checklist(users int) *card {
	var steps rows
	left := 0
	step := func(done bool, title, detail, verb, address string) {
		if done {
			steps = append(steps, row{Icon: "check", Tone: good, Title: title, Badges: []badge{{"Done", good}}})
			return
		}
		next := button{Label: verb, URL: address}
		if left++; left == 1 {
			next.Style = primary
		}
		steps = append(steps, row{Icon: "todo", Title: title, Detail: detail, Actions: []button{next}})
	}
	settings := r.Tenant.Settings
	step(len(settings.Recommendations()) == 0, "Switch on the recommended settings", "They are safer than the defaults.", "Review", r.link(recommendedPath))
	step(settings.Notify.Delivers(notify.Email), "Set up mail", "Codes, invitations and password resets need it.", "Set up mail", r.link(homePath+"/mail"))
	step(len(settings.OAuth.Clients) > 0, "Connect your first app", "Any OpenID Connect library will do.", "Add an app", r.link(homePath+"/apps/new"))
	step(users > 1, "Invite someone", "An invitation works even while signup is closed.", "Invite", r.link(invitationsPath))
	if r.Tenant.Flows.Steps(flow.Account, flow.AddPasskey) != nil {
		step(r.admin.HasSecondFactor() || r.admin.Authenticator(store.PrimaryPasskey) != nil, "Protect your account",
			"The console needs it beyond localhost.", "Add a passkey", r.link("/account/add/passkey", "return_to", r.link(homePath)))
	}
	if left == 0 || r.CookieValue(checklistCookie) != "" {
		return nil
	}
	hide := r.postButton("Hide", r.link(hideChecklistPath))
	hide.Description = "Hide the checklist"
	return &card{Title: "Get started", Lead: fmt.Sprintf("%d of %d done", len(steps)-left, len(steps)), Actions: []button{hide}, Blocks: blocks{steps}}
}

func hideChecklist(r *request) error {
	r.SetCookie(&http.Cookie{Name: checklistCookie, Value: "hidden", MaxAge: checklistSeconds}) //nolint:gosec // SetCookie adds the attributes.
	return r.redirect(r.link(homePath))
}

func reviewRecommended(r *request) error {
	open := r.Tenant.Settings.Recommendations()
	p := &page{Title: "Recommended settings", Back: &button{Label: "Overview", URL: r.link(homePath)}}
	if len(open) == 0 {
		p.Blocks = blocks{note{Tone: good, Text: "All of them are on."}}
		return r.show(p)
	}
	settings, err := r.Managed().View(r.Ctx(), r.actor(), r.Tenant.ID)
	if err != nil {
		return err
	}
	f := r.newForm("recommended", "Switch on")
	for _, advice := range open {
		box := &field{Name: advice.Name, Type: "checkbox", Label: advice.Title, Hint: advice.Why, Value: ticked(true)}
		for _, key := range slices.Sorted(maps.Keys(valuesOf(advice))) {
			if locked := settings.Keys[key].Locked; locked != "" {
				box.Locked, box.Value = key+": "+locked, ""
			}
		}
		f.Fields = append(f.Fields, box)
	}
	p.Lead, p.Blocks = "None is a default, because each can affect a program that talks to this server.", blocks{&card{Blocks: blocks{f}}}
	return r.submit(p, func() error {
		chosen := slices.DeleteFunc(open, func(advice tenant.Recommendation) bool { return !r.checked(advice.Name) })
		if len(chosen) == 0 {
			return r.done(r.link(homePath), "Nothing was changed.")
		}
		if err := r.follow(chosen...); err != nil {
			return err
		}
		return r.done(r.link(homePath), "The settings were saved.")
	})
}

func (r *request) follow(advice ...tenant.Recommendation) error {
	_, err := r.Managed().Edit(r.Ctx(), r.actor(), r.Tenant.ID, managed.Change{Set: valuesOf(advice...)})
	return err
}

func valuesOf(all ...tenant.Recommendation) managed.Values {
	values := managed.Values{}
	for _, advice := range all {
		for key, text := range advice.Text {
			values[key] = text
		}
		for key, list := range advice.Lists {
			values[key] = list
		}
	}
	return values
}
