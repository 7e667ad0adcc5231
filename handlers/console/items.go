package console

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"

	"authflow/internal/tenant/managed"
	"authflow/internal/wire/fault"
)

const (
	newSuffix    = "/new"
	itemSuffix   = "/item"
	renewSuffix  = "/secret"
	removeSuffix = "/remove"

	shownOnce = "Copy it now. It is shown only this once."
)

// shelf is what the pages of apps, providers, webhooks and keys have in common.
type shelf struct {
	list       managed.List
	path, noun string
	// private keeps IDs, which may hold a token, out of addresses.
	private bool
	label   func(*managed.Item) string
	// removal and renewal say what follows from each. Without renewal, no secret is generated.
	removal, renewal string
	// reveal returns what to copy, with a secret that has just been generated.
	reveal func(r *request, v *managed.View, item managed.SavedItem) blocks
}

type itemHandler func(*request, *managed.View, *managed.Item) error

func (s *shelf) mount(m routes) {
	m.form(s.path+removeSuffix, recent(s.finding(s.remove)))
	if s.renewal != "" {
		m.form(s.path+renewSuffix, recent(s.finding(s.renew)))
	}
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:8])
}

func (s *shelf) handle(id string) string {
	if s.private {
		return digest(id)
	}
	return id
}

// address names an item in the query, where any ID is safe.
func (s *shelf) address(r *request, suffix, id string) string {
	return r.link(s.path+suffix, "id", s.handle(id))
}

// viewing gives a handler the settings as they stand.
func viewing(handle func(*request, *managed.View) error) handler {
	return func(r *request) error {
		v, err := r.settings()
		if err != nil {
			return err
		}
		return handle(r, v)
	}
}

// finding gives a handler the item that the address names. A managed one hides an inherited namesake.
func (s *shelf) finding(handle itemHandler) handler {
	return viewing(func(r *request, v *managed.View) error {
		for _, item := range slices.Backward(v.Lists[s.list]) {
			if s.handle(item.ID) == r.QueryParam("id") {
				return handle(r, v, &item)
			}
		}
		return fault.New(fault.NotFound, "there is no such "+s.noun+"; it may have been removed")
	})
}

func (r *request) backToSection() *button {
	return &button{Label: r.section.label, URL: r.link(r.section.path)}
}

func (s *shelf) addButton(r *request, label string) []button {
	return []button{{Label: label, Icon: "plus", Style: primary, URL: r.link(s.path + newSuffix)}}
}

func sourceBadges(source managed.Source) []badge {
	switch source {
	case managed.FromFile:
		return []badge{{Text: "Locked by the file"}}
	case managed.FromTop:
		return []badge{{Text: "Inherited"}}
	default:
		return nil
	}
}

// nameCell leads from a list to an item.
func (s *shelf) nameCell(r *request, item *managed.Item) cell {
	return cell{Text: s.label(item), URL: s.address(r, itemSuffix, item.ID), Badges: sourceBadges(item.Source)}
}

// add shows the form of a new item, whose fixed values are given.
func (s *shelf) add(r *request, v *managed.View, p *page, submit string, fixed managed.Values, settings ...*setting) error {
	e := r.newEditor(v, submit, settings...)
	p.Back, p.Blocks = r.backToSection(), append(p.Blocks, &card{Blocks: blocks{e.form}})
	return e.submit(p, func() error {
		e.changes = e.whole()
		set := e.ofItem()
		for key, value := range fixed {
			if set[key] == nil {
				set[key] = value
			}
		}
		return s.save(r, managed.ItemChange{Set: set, MustBeNew: true}, "The "+s.noun+" was added.")
	})
}

// show is an item's page: what there is to copy, its form, and what else can be done to it.
func (s *shelf) show(r *request, v *managed.View, item *managed.Item, top blocks, settings ...*setting) error {
	p := &page{Title: s.label(item), Back: r.backToSection(), Badges: sourceBadges(item.Source), Blocks: top}
	if fromItem(item, settings...); item.Source != managed.FromManaged {
		p.Blocks = append(p.Blocks, s.readOnly(item, settings))
		return r.submit(p, func() error { return fault.New(fault.Forbidden, "this "+s.noun+" cannot be changed here") })
	}
	e := r.newEditor(v, "Save", settings...)
	p.Actions, p.Blocks = s.actions(r, item), append(p.Blocks, &card{Title: "Settings", Blocks: blocks{e.form}})
	return e.submit(p, func() error {
		return s.save(r, managed.ItemChange{ID: item.ID, Set: e.ofItem(), MustExist: true}, "The "+s.noun+" was saved.")
	})
}

func (s *shelf) readOnly(item *managed.Item, settings []*setting) *card {
	origin := "This " + s.noun + " is inherited from the top level"
	if item.Source == managed.FromFile {
		origin = "The configuration file or the environment sets this " + s.noun
	}
	var values rows
	for _, setting := range settings {
		if text := strings.Join(setting.stored, ", "); text != "" {
			values = append(values, row{Title: setting.Label, Detail: optionLabel(setting.Options, text)})
		}
	}
	return &card{Title: "Settings", Lead: origin + ", so it can be changed only there.", Blocks: blocks{values}}
}

func (s *shelf) actions(r *request, item *managed.Item) (buttons []button) {
	if s.renewal != "" && item.SecretSet {
		buttons = append(buttons, button{Label: "New secret", URL: s.address(r, renewSuffix, item.ID)})
	}
	return append(buttons, button{Label: "Remove", Style: risky, URL: s.address(r, removeSuffix, item.ID)})
}

// save answers with a generated secret itself, since it cannot be read again.
func (s *shelf) save(r *request, change managed.ItemChange, notice string) error {
	change.List = s.list
	saved, err := r.edit(managed.Change{Items: []managed.ItemChange{change}})
	if err != nil {
		return err
	}
	item, next := saved.Items[0], r.link(s.path)
	if change.Delete {
		return r.done(next, notice)
	}
	if item.Secret == "" {
		return r.done(s.address(r, itemSuffix, item.ID), notice)
	}
	return r.show(&page{
		Title: s.label(saved.View.Item(s.list, item.ID)), Back: r.backToSection(), Actions: []button{{Label: "Done", Style: primary, URL: next}},
		Blocks: append(blocks{note{Tone: good, Text: notice}}, s.reveal(r, saved.View, item)...),
	})
}

func (s *shelf) remove(r *request, v *managed.View, item *managed.Item) error {
	return r.confirmChange(v, "Remove "+s.label(item)+"?", s.removal, "Remove "+s.noun, func() error {
		return s.save(r, managed.ItemChange{ID: item.ID, Delete: true}, "The "+s.noun+" was removed.")
	})
}

func (s *shelf) renew(r *request, v *managed.View, item *managed.Item) error {
	return r.confirmChange(v, "A new secret for "+s.label(item)+"?", s.renewal, "Replace the secret", func() error {
		return s.save(r, managed.ItemChange{ID: item.ID, NewSecret: true, MustExist: true}, "The secret was replaced.")
	})
}

// confirmChange asks before a change that cannot be taken back.
func (r *request) confirmChange(v *managed.View, question, consequence, submit string, apply func() error, fields ...*field) error {
	f := r.newForm("confirm", submit, fields...).with(revisionField, v.Revision)
	f.Buttons = []button{{Label: submit, Style: danger}, {Label: "Cancel", URL: r.link(r.section.path)}}
	return r.submit(&page{Title: question, Back: r.backToSection(), Blocks: blocks{&card{Danger: true, Blocks: blocks{paragraph(consequence), f}}}}, apply)
}

func optionLabel(options []option, value string) string {
	if i := slices.IndexFunc(options, func(o option) bool { return o.Value == value }); i >= 0 {
		return options[i].Label
	}
	return value
}
