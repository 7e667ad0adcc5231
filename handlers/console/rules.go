package console

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"authflow/internal/access/site"
	"authflow/internal/tenant/managed"
	"authflow/internal/wire/fault"
)

const (
	rulesPath = "/console/forward-auth"
	raisePath = rulesPath + "/raise"
	rulesKey  = "forward_auth.rules"
)

var errRuleGone = fault.New(fault.NotFound, "there is no such rule; it may have been changed or removed meanwhile")

func mountRules(m routes) {
	m.page(rulesPath, viewing(listRules))
	m.form(rulesPath+itemSuffix, recent(viewing(editRule)))
	m.form(rulesPath+removeSuffix, recent(viewing(removeRule)))
	m.action(raisePath, viewing(raiseRule))
}

// ruleID names a rule by its content, since someone else may move it while its page is open.
func ruleID(rule site.Rule) string { return digest(fmt.Sprintf("%#v", rule)) }

// findRule returns a copy of the rules, and the index of the one that the address names, or -1.
func findRule(r *request, v *managed.View) ([]site.Rule, int) {
	rules := slices.Clone(v.Settings.ForwardAuth.Rules)
	return rules, slices.IndexFunc(rules, func(rule site.Rule) bool { return ruleID(rule) == r.QueryParam("id") })
}

func ruleTarget(rule *site.Rule) string {
	if rule.Host == "" {
		return strings.TrimSuffix("Any host, "+rule.Path, ", ")
	}
	return rule.Host + rule.Path
}

func levels() []option {
	return []option{
		{Label: "Any sign-in"}, {Value: "2", Label: "2: a password or a passkey, say"},
		{Value: "3", Label: "3: a password and a second factor, say"}, {Value: "4", Label: "4: a password and a passkey"},
	}
}

func listRules(r *request, v *managed.View) error {
	p := &page{Title: "Forward auth", Lead: "Who may see which page of a site behind your proxy.", Blocks: setAside(v)}
	locked := v.Keys[rulesKey].Locked
	if locked == "" {
		p.Actions = []button{{Label: "Add a rule", Icon: "plus", Style: primary, URL: r.link(rulesPath + itemSuffix)}}
	} else {
		p.Blocks = append(p.Blocks, note{Text: sentence("the list of rules " + locked)})
	}
	for _, doubt := range v.Warnings {
		if managed.Within(doubt.Key, rulesKey) {
			p.Blocks = append(p.Blocks, note{Tone: warning, Text: doubt.Error()})
		}
	}
	list := &table{Caption: "Rules", Columns: []string{"Requests", "Open to", ""}, Empty: "No rules, so every user who is signed in gets through."}
	for i, rule := range v.Settings.ForwardAuth.Rules {
		target, id := ruleTarget(&rule), ruleID(rule)
		who, actions := cell{Text: cmp.Or(strings.Join(rule.Groups, ", "), "All users")}, cell{}
		if rule.Public {
			who = cell{Badges: []badge{{Text: "Public", Tone: warning}}}
		} else if rule.Level > 1 {
			who.Badges = []badge{{Text: "Level " + strconv.Itoa(rule.Level), Tone: accent}}
		}
		if locked == "" && i > 0 {
			actions.Actions = []button{r.postButton("Move up", r.link(raisePath, "id", id), revisionField, v.Revision)}
			actions.Actions[0].Description = "Move up: " + target
		}
		if locked == "" {
			actions.Actions = append(actions.Actions, button{Label: "Edit", Description: "Edit: " + target, URL: r.link(rulesPath+itemSuffix, "id", id)})
		}
		list.Rows = append(list.Rows, []cell{{Text: target, Detail: fmt.Sprintf("rules[%d], %s", i, cmp.Or(strings.Join(rule.Methods, ", "), "any method"))}, who, actions})
	}
	p.Blocks = append(p.Blocks,
		&card{Title: "Rules", Lead: "The first that matches counts. Where none does, any user who is signed in gets through.", Blocks: blocks{list}},
		&card{Title: "Connect your proxy", Lead: "Have nginx, Caddy or Traefik ask here before each request.", Blocks: blocks{
			facts{{Label: "Forward-auth URL", Value: r.URL("/forward-auth"), Copy: true}},
		}})
	return r.show(p)
}

func ruleSettings(rule *site.Rule) []*setting {
	level := &setting{field: field{Name: "level", Type: "select", Label: "Least assurance level", Half: true, Options: levels()}}
	if rule.Level > 1 {
		level.stored = []string{strconv.Itoa(rule.Level)}
	}
	return []*setting{
		{stored: split(rule.Host, ""), field: field{Name: "host", Label: "Host", Code: true, Half: true, Hint: "Such as wiki.example.com or *.example.com. Empty matches all."}},
		{stored: split(rule.Path, ""), field: field{Name: "path", Label: "Path", Code: true, Half: true, Hint: "Such as /admin, with all below it. Empty matches all."}},
		{stored: rule.Methods, list: true, field: field{Name: "methods", Label: "Methods", Code: true, Hint: "Such as GET, POST. Empty matches all."}},
		{stored: rule.Groups, list: true, field: field{Name: "groups", Label: "Allowed groups", Half: true, Hint: "Separated by commas. Empty allows every user."}},
		level,
		{stored: split(ticked(rule.Public), ""), field: field{Name: "public", Type: "checkbox", Label: "Public", Hint: "Anyone gets through, without signing in."}},
	}
}

// sectionsOf returns rules as the service takes them.
func sectionsOf(rules []site.Rule) []any {
	sections := []any{}
	for _, rule := range rules {
		section := managed.Values{}
		for _, s := range ruleSettings(&rule) {
			if len(s.stored) > 0 {
				section[s.Name] = s.encode(s.stored)
			}
		}
		sections = append(sections, section)
	}
	return sections
}

func editRule(r *request, v *managed.View) error {
	rules, i := findRule(r, v)
	p := &page{Title: "Edit a rule", Back: r.backToSection()}
	switch named := r.QueryParam("id") != ""; {
	case i >= 0:
		p.Actions = []button{{Label: "Remove", Style: risky, URL: r.link(rulesPath+removeSuffix, "id", ruleID(rules[i]))}}
	case named && !r.posted():
		return errRuleGone
	case named:
		p.Blocks = blocks{note{Tone: warning, Text: "The rule that you were editing has been changed or removed. Saving adds what is below as a rule of its own."}}
		r.form.Del(seenField)
		fallthrough
	default:
		p.Title, i, rules = "Add a rule", len(rules), append(rules, site.Rule{})
	}
	e := r.newEditor(v, "Save rule", ruleSettings(&rules[i])...)
	p.Blocks = append(p.Blocks, &card{Blocks: blocks{e.form}})
	return e.submit(p, func() error {
		e.changes = e.whole()
		sections, section := sectionsOf(rules), e.ofItem()
		maps.DeleteFunc(section, func(key string, value any) bool { return value == nil || value == "false" && key == "public" })
		sections[i] = section
		err := saveRules(r, sections, "The rule was saved.")
		if refusal, refused := errors.AsType[*managed.Refusal](err); refused {
			for j, wrong := range refusal.Faults {
				refusal.Faults[j].Key = strings.TrimPrefix(wrong.Key, fmt.Sprintf("%s[%d].", rulesKey, i))
			}
		}
		return err
	})
}

func saveRules(r *request, sections []any, notice string) error {
	if _, err := r.edit(managed.Change{Set: managed.Values{rulesKey: sections}}); err != nil {
		return err
	}
	return r.done(r.link(rulesPath), notice)
}

func removeRule(r *request, v *managed.View) error {
	rules, i := findRule(r, v)
	if i < 0 {
		return errRuleGone
	}
	consequence := "Its requests fall to the next rule that matches. Where none does, any user who is signed in gets through."
	return r.confirmChange(v, "Remove the rule for "+ruleTarget(&rules[i])+"?", consequence, "Remove rule", func() error {
		return saveRules(r, sectionsOf(slices.Delete(rules, i, i+1)), "The rule was removed.")
	})
}

func raiseRule(r *request, v *managed.View) error {
	if err := r.Tenant.Flows.RequireRecent(r.session); err != nil {
		return err
	}
	rules, i := findRule(r, v)
	if i < 1 || r.value(revisionField) != v.Revision {
		return fault.New(fault.PreconditionFailed, "nothing was moved, because the settings were changed while the list was open; look at it again")
	}
	if locked := v.Keys[rulesKey].Locked; locked != "" {
		return fault.New(fault.Forbidden, "the list of rules "+locked)
	}
	rules[i-1], rules[i] = rules[i], rules[i-1]
	return saveRules(r, sectionsOf(rules), "The rule was moved up.")
}
