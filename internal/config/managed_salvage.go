package config

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"authflow/internal/base/validate"
	"authflow/internal/tenant"
	"authflow/internal/tenant/managed"
)

// A document is sound when it is saved, but the file can change under it. Then as little of it as
// will do is set aside. Where that is a rule on who gets in, the tenant signs nobody in until it is mended.
var ruleKey = regexp.MustCompile(`^(authentication_flow|forward_auth|hook|bot_protection)(\.|$)|` +
	`^authentication\.(secondary_authentication_mode|public_signup_disabled)$`)

// everyRule stands for the rules of a document that cannot be read.
const everyRule = "the whole document"

// piece is what is set aside together: a key, a destination, or one item of a list.
type piece struct {
	key string
	// item is -1 for the whole key.
	item int
}

func (p piece) removedFrom(v values) values {
	rest := maps.Clone(v)
	if items, _ := v[p.key].([]any); p.item >= 0 {
		rest[p.key] = slices.Delete(slices.Clone(items), p.item, p.item+1)
	} else {
		removeWithin(rest, p.key)
	}
	return rest
}

// suspects lists the pieces that may be behind a tenant's faults: first those that the faults name, and the
// rules last. Other settings can depend on a provider, but no fault comes of another item that none names.
func (d *decoder) suspects(e *entry) []piece {
	var named, plain, rules []piece
	add := func(p piece, at string, matters bool) {
		switch {
		case ruleKey.MatchString(p.key):
			rules = append(rules, p)
		case slices.ContainsFunc(e.faults, func(f validate.Fault) bool { return managed.Within(f.Key, at) }):
			named = append(named, p)
		case matters:
			plain = append(plain, p)
		}
	}
	for _, key := range slices.Sorted(maps.Keys(e.inForce)) {
		for section := range d.schemaOf(settingsType).destinations {
			if managed.Within(key, section) {
				key = section
			}
		}
		items := sectionsIn(e.inForce[key])
		if listAt(key) == nil || len(items) == 0 {
			add(piece{key, -1}, key, true)
			continue
		}
		for i := range items {
			add(piece{key, i}, indexed(key, i), key == string(managed.Providers))
		}
	}
	return slices.Compact(slices.Concat(named, plain, rules))
}

// settle composes a tenant so that it can be served whatever its document holds.
func (c composer) settle(id string, doc *managedDoc) *entry {
	if !doc.live() {
		doc = nil
	}
	if file := c.cfg.layers[id]; doc == nil && (c.top == nil || c.top.doc == nil) && file != nil {
		return &entry{Definition: file.definition, file: file}
	}
	whole := c.compose(id, doc, doc.draft().Values)
	e := whole
	for len(e.faults) > 0 {
		e = c.lessFaulty(e)
	}
	e.faults = whole.faults
	for key := range whole.inForce {
		if ruleKey.MatchString(key) && e.inForce[key] == nil && !e.file.locks(key) {
			e.lost = append(e.lost, key)
		}
	}
	if doc != nil && doc.damage != nil {
		e.faults.Addf("settings", "the stored document is damaged (%v); restore it, or replace the settings as a whole", doc.damage)
		e.lost = append(e.lost, everyRule)
	}
	if c.top != nil {
		e.lost = append(e.lost, slices.DeleteFunc(slices.Clone(c.top.lost), func(key string) bool { return e.file.locks(key) || e.inForce[key] != nil })...)
	}
	if slices.Sort(e.lost); len(e.lost) > 0 {
		e.Halted = "managed settings that decide who gets in are not in force: " + strings.Join(slices.Compact(e.lost), ", ")
	}
	return e
}

// lessFaulty sets one more piece aside, and in the end all that is managed, here and at the top level.
func (c composer) lessFaulty(e *entry) *entry {
	pieces := c.suspects(e)
	for _, p := range pieces {
		if rest := c.compose(e.ID, e.doc, p.removedFrom(e.inForce)); len(rest.faults) < len(e.faults) {
			return rest
		}
	}
	if len(pieces) > 0 {
		return c.compose(e.ID, e.doc, pieces[0].removedFrom(e.inForce))
	}
	bare := &entry{Definition: cmp.Or(e.file, c.cfg.layers[tenant.DefaultID]).definition, file: e.file, doc: e.doc}
	if e.file == nil {
		settings := bare.Settings.Inherited()
		bare.ID, bare.Prefix, bare.Settings = e.ID, "/"+e.ID, &settings
	}
	if c.top != nil {
		for key := range c.top.inForce {
			if ruleKey.MatchString(key) && !e.file.locks(key) {
				bare.lost = append(bare.lost, key)
			}
		}
	}
	return bare
}
