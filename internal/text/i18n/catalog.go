// Package i18n holds the texts of pages and messages, and picks the language for a reader.
//
// A language is a flat map from key to text with {name} placeholders. The built-in ones are the
// merged files of locales/<tag>/, parsed on first use and shared by all tenants. An operator's
// locales/<tag>.json lies over the language of that tag, or adds one. A missing text comes from
// the closest relative (de for de-CH), then from English.
package i18n

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"golang.org/x/text/language"
)

// maxPreferenceBytes bounds the work that one header can ask for.
const maxPreferenceBytes = 256

// Catalog is the set of languages that one tenant speaks. It is safe for concurrent use.
type Catalog struct {
	languages []*Language // English first
	matcher   func() language.Matcher
}

var builtinCatalog = sync.OnceValue(func() *Catalog { return newCatalog(nil) })

// Load returns the built-in languages with the files of overrideDir/locales laid over them.
// overrideDir may be empty, and need not have that folder.
func Load(overrideDir string) (*Catalog, error) {
	overrides, err := readOverrides(overrideDir)
	if err != nil {
		return nil, err
	}
	if len(overrides) == 0 {
		return builtinCatalog(), nil
	}
	return newCatalog(overrides), nil
}

func newCatalog(overrides []override) *Catalog {
	c := &Catalog{}
	for _, locale := range builtinLocales() {
		c.languages = append(c.languages, &Language{tag: locale.tag, builtin: locale.texts})
	}
	for _, l := range c.languages[1:] {
		l.fallback = c.languages[0]
	}
	for _, file := range overrides {
		c.ensure(file.tag).custom = file.texts
	}
	c.matcher = sync.OnceValue(func() language.Matcher {
		tags := make([]language.Tag, len(c.languages))
		for i, l := range c.languages {
			tags[i] = l.tag
		}
		return language.NewMatcher(tags)
	})
	return c
}

// ensure returns the language of that tag, adding it if it is new.
func (c *Catalog) ensure(tag language.Tag) *Language {
	if i := slices.IndexFunc(c.languages, func(l *Language) bool { return l.tag == tag }); i >= 0 {
		return c.languages[i]
	}
	relative := slices.IndexFunc(c.languages, func(l *Language) bool {
		return sameBase(l.tag, tag) && sameScript(l.tag, tag)
	})
	added := &Language{tag: tag, fallback: c.languages[max(relative, 0)]}
	c.languages = append(c.languages, added)
	return added
}

// Match returns the first of the preferred languages that the catalog has, or English. Each
// preference is a tag, a space-separated list as in ui_locales, or an Accept-Language value.
func (c *Catalog) Match(preferences ...string) *Language {
	for _, preference := range preferences {
		for _, wanted := range parsePreference(preference) {
			_, i, _ := c.matcher().Match(wanted)
			// The matcher also offers other languages that it expects the reader to know;
			// the reader's own next choice is the better guess.
			if sameBase(c.languages[i].tag, wanted) {
				return c.languages[i]
			}
		}
	}
	return c.languages[0]
}

// parsePreference returns the tags best first, leaving out faulty ones rather than giving up.
func parsePreference(preference string) []language.Tag {
	type choice struct {
		tag    language.Tag
		weight float32
	}
	var choices []choice
	for entry := range strings.SplitSeq(preference[:min(len(preference), maxPreferenceBytes)], ",") {
		names, weight, weighted := strings.Cut(entry, ";")
		for name := range strings.FieldsSeq(names) {
			if weighted {
				name += ";" + weight
			}
			if tags, weights, err := language.ParseAcceptLanguage(name); err == nil && len(tags) == 1 {
				choices = append(choices, choice{tags[0], weights[0]})
			}
		}
	}
	slices.SortStableFunc(choices, func(a, b choice) int { return cmp.Compare(b.weight, a.weight) })
	tags := make([]language.Tag, len(choices))
	for i, c := range choices {
		tags[i] = c.tag
	}
	return tags
}

func sameBase(a, b language.Tag) bool {
	baseA, _, _ := a.Raw()
	baseB, _, _ := b.Raw()
	return baseA == baseB
}

func sameScript(a, b language.Tag) bool {
	scriptA, _ := a.Script()
	scriptB, _ := b.Script()
	return scriptA == scriptB
}
