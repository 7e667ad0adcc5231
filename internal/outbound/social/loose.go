package social

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"unicode"
)

// The types here read a claim in any shape that a provider has been known to give it.

// text is a claim that describes a person. It may arrive as a string, a number or a list, of which
// the first counts. Any other shape is as if it were absent.
type text string

func (t *text) UnmarshalJSON(data []byte) error {
	var list stringList
	_ = list.UnmarshalJSON(data)
	*t = text(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, cmp.Or(list...)))
	return nil
}

// identifier is a string, or a number with its digits as written. Any other shape identifies nothing.
type identifier string

func (id *identifier) UnmarshalJSON(data []byte) error {
	var number json.Number
	if json.Unmarshal(data, (*string)(id)) != nil && json.Unmarshal(data, &number) == nil {
		*id = identifier(number)
	}
	return nil
}

// stringList is an array of identifiers, or one in its place.
type stringList []string

func (l *stringList) UnmarshalJSON(data []byte) error {
	var items []identifier
	if json.Unmarshal(data, &items) != nil {
		items = make([]identifier, 1)
		_ = items[0].UnmarshalJSON(data)
	}
	*l = nil
	for _, item := range slices.DeleteFunc(items, func(item identifier) bool { return item == "" }) {
		*l = append(*l, string(item))
	}
	return nil
}

// flag is a boolean that may arrive as true, "true", 1 or "1", or as a list of one. Anything else is false.
type flag bool

func (f *flag) UnmarshalJSON(data []byte) error {
	word := string(bytes.Trim(data, "[]\" \t\r\n"))
	*f = flag(strings.EqualFold(word, "true") || word == "1")
	return nil
}

// locale is a language tag, which LinkedIn sends as an object.
type locale string

func (l *locale) UnmarshalJSON(data []byte) error {
	var parts struct {
		Language text `json:"language"`
		Country  text `json:"country"`
	}
	if json.Unmarshal(data, &parts) != nil {
		return (*text)(l).UnmarshalJSON(data)
	}
	*l = locale(strings.Trim(string(parts.Language+"-"+parts.Country), "-"))
	return nil
}

// picture is a URL, which Facebook and those who pass its profiles on wrap in objects.
type picture string

func (p *picture) UnmarshalJSON(data []byte) error {
	var wrapped struct {
		URL  text `json:"url"`
		Data struct {
			URL text `json:"url"`
		} `json:"data"`
	}
	if json.Unmarshal(data, &wrapped) != nil {
		return (*text)(p).UnmarshalJSON(data)
	}
	*p = picture(cmp.Or(wrapped.URL, wrapped.Data.URL))
	return nil
}

// unixTime is a number of seconds, which may be quoted. A token's times guard it, so any other shape is an error.
type unixTime float64

func (t *unixTime) UnmarshalJSON(data []byte) error {
	return json.Unmarshal(bytes.Trim(data, `"`), (*float64)(t))
}
