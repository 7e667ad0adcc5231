package console

import (
	"cmp"
	"errors"
	"net/url"
	"slices"
	"strings"

	"authflow/crypto"
	"authflow/internal/tenant/managed"
	"authflow/internal/wire/fault"
)

const (
	revisionField = "revision"
	// seenField holds what the form showed, to tell what was typed from what someone else has changed.
	seenField    = "seen"
	typedPrefix  = "typed:"
	removePrefix = "remove:"

	purposeTypedSecret crypto.Purpose = "console-typed-secret"
)

var errChangedMeanwhile = fault.New(fault.PreconditionFailed, "nothing was saved, because the settings were changed while this page was open. "+
	"It shows them as they stand, with what you typed on top. Check it, and send it again")

// editor is a form over settings. It sends only what was changed in it, so that defaults and
// inherited values stay what they are, and so does what someone else has saved meanwhile.
type editor struct {
	*form
	r        *request
	settings []*setting
	// changes holds the keys that a post has changed.
	changes managed.Values
}

func (r *request) settings() (*managed.View, error) {
	return r.Managed().View(r.Ctx(), r.actor(), r.Tenant.ID)
}

// edit makes a change at the revision that the posted form was made from.
func (r *request) edit(change managed.Change) (*managed.Saved, error) {
	change.Revision = r.value(revisionField)
	saved, err := r.Managed().Edit(r.Ctx(), r.actor(), r.Tenant.ID, change)
	return saved, inFormWords(err)
}

func inFormWords(err error) error {
	if errors.Is(err, managed.ErrStale) {
		return errChangedMeanwhile
	}
	return err
}

func (r *request) newEditor(v *managed.View, submit string, settings ...*setting) *editor {
	e := &editor{form: r.newForm("settings", submit), r: r, settings: settings, changes: managed.Values{}}
	shown := url.Values{}
	for _, s := range settings {
		if shown[s.Name] = s.posting(s.stored); s.Type == "checkboxes" {
			s.Values = s.stored
		} else {
			s.Value = shown.Get(s.Name)
		}
		if e.Fields = append(e.Fields, &s.field); s.removable && s.Locked == "" {
			e.Fields = append(e.Fields, &field{Name: removePrefix + s.Name, Type: "checkbox", Label: "Remove the stored " + strings.ToLower(s.Label)})
		}
	}
	e.with(revisionField, v.Revision).with(seenField, shown.Encode())
	if !slices.ContainsFunc(settings, func(s *setting) bool { return s.Locked == "" }) {
		e.Buttons = nil
	}
	if r.posted() {
		e.readPost(shown)
	}
	return e
}

// readPost notes the changes, and leaves in the request what a refused form should show.
func (e *editor) readPost(shown url.Values) {
	posted := e.r.form
	seen, err := url.ParseQuery(posted.Get(seenField))
	if err != nil || !posted.Has(seenField) {
		seen = shown
	}
	for _, s := range e.settings {
		switch typed, was := s.read(posted), s.read(seen); {
		case s.Locked != "":
		case s.secret:
			e.readSecret(s)
		case slices.Equal(typed, was):
			posted[s.Name] = shown[s.Name]
		default:
			e.changes[s.Name] = s.encode(typed)
			if stored := s.read(shown); !slices.Equal(was, stored) && !slices.Equal(typed, stored) {
				s.Hint = "Saved meanwhile: " + cmp.Or(strings.Join(stored, ", "), "nothing") + ". Sending this form replaces that."
			}
		}
	}
}

// readSecret carries a typed secret, sealed, through a form that comes back.
func (e *editor) readSecret(s *setting) {
	keys, now, posted := e.r.Tenant.Keys, e.r.Tenant.Now(), e.r.form
	owner := e.r.admin.ID + " " + s.Name + " "
	secret := posted.Get(s.Name)
	posted.Del(s.Name)
	if strings.TrimSpace(secret) == "" {
		carried, _ := crypto.OpenJSON[string](keys, purposeTypedSecret, posted.Get(typedPrefix+s.Name), now) // Mostly there is none.
		var own bool
		if secret, own = strings.CutPrefix(carried, owner); !own || e.r.checked(removePrefix+s.Name) {
			secret = ""
		}
	}
	if secret == "" {
		if e.r.checked(removePrefix + s.Name) {
			e.changes[s.Name] = ""
		}
		return
	}
	e.changes[s.Name] = strings.TrimSpace(secret)
	if sealed, err := crypto.SealJSON(keys, purposeTypedSecret, owner+secret, now); err == nil {
		e.with(typedPrefix+s.Name, sealed)
		s.Placeholder = "As you typed it. Not saved yet"
	}
}

// whole returns the changes with the rest of the form, for a server that is of no use in part.
func (e *editor) whole() managed.Values {
	all := managed.Values{}
	for _, s := range e.settings {
		if value, changed := e.changes[s.Name]; changed {
			all[s.Name] = value
		} else if s.Locked == "" && !s.secret {
			all[s.Name] = s.encode(s.stored)
		}
	}
	return all
}

// ofItem returns the changes with nil for what was emptied, as an item inherits nothing.
func (e *editor) ofItem() managed.Values {
	for key, value := range e.changes {
		if list, isList := value.([]string); value == "" || isList && len(list) == 0 {
			e.changes[key] = nil
		}
	}
	return e.changes
}

// submit is the request's, for a change that needs a recent proof. The page can be read without one.
func (e *editor) submit(p *page, apply func() error) error {
	r := e.r
	if r.needsRecent = true; !r.posted() && !r.isRecent() && e.Buttons != nil {
		e.Problems = append(e.Problems, note{
			Text: "Saving needs a recent sign-in.", Link: &button{Label: "Confirm it’s you", URL: r.link(reauthPath, "return_to", r.here())},
		})
	}
	return r.submit(p, apply)
}

// setAside tells of stored settings that are not in force.
func setAside(v *managed.View) (notes blocks) {
	for _, wrong := range v.Faults {
		notes = append(notes, note{Tone: warning, Text: "Not in force: " + wrong.Error()})
	}
	return notes
}

// lockoutWarning is for a setting that can keep its own administrator out. At the top level only an operator's key changes settings.
func (r *request) lockoutWarning(when string) note {
	key := "an admin key"
	if r.isOperator() {
		key = "an operator key"
	}
	return note{Tone: warning, Text: when + " That includes your own sign-in, so keep " + key + " to undo it with."}
}

// tabs lead to the pages of one section.
type tabs struct {
	Label   string
	Entries []entry
}

func (tabs) template() string { return "tabs" }

func (r *request) tabs(labelsAndPaths ...string) tabs {
	t := tabs{Label: r.section.label}
	for pair := range slices.Chunk(labelsAndPaths, 2) {
		t.Entries = append(t.Entries, entry{Label: pair[0], URL: r.link(pair[1]), Current: pair[1] == r.LocalPath()})
	}
	return t
}
