package i18n

import (
	"strings"

	"golang.org/x/text/language"
)

// texts maps a key to its text.
type texts map[string]string

// Language is the texts of one language.
type Language struct {
	tag      language.Tag
	custom   texts
	builtin  func() texts // nil for a language that the operator added
	fallback *Language    // nil for English
}

// Tag returns the BCP 47 tag, such as de or zh-Hans.
func (l *Language) Tag() string { return l.tag.String() }

// Text returns the text for key with each {name} replaced by its value; values are not searched
// for further placeholders. The result is plain text. An unknown key is returned as it is.
func (l *Language) Text(key string, namesAndValues ...string) string {
	text, ok := l.lookUp(key)
	if !ok {
		return key
	}
	if len(namesAndValues) == 0 || !strings.Contains(text, "{") {
		return text
	}
	pairs := make([]string, 0, len(namesAndValues))
	for i := 0; i+1 < len(namesAndValues); i += 2 {
		pairs = append(pairs, "{"+namesAndValues[i]+"}", namesAndValues[i+1])
	}
	return strings.NewReplacer(pairs...).Replace(text)
}

// Has reports whether Text knows the key.
func (l *Language) Has(key string) bool {
	_, ok := l.lookUp(key)
	return ok
}

func (l *Language) lookUp(key string) (string, bool) {
	for ; l != nil; l = l.fallback {
		if text, ok := l.custom[key]; ok {
			return text, true
		}
		if l.builtin == nil {
			continue
		}
		if text, ok := l.builtin()[key]; ok {
			return text, true
		}
	}
	return "", false
}

// placeholders returns the names that text holds in braces.
func placeholders(text string) []string {
	var names []string
	for _, rest := range strings.Split(text, "{")[1:] {
		if name, _, closed := strings.Cut(rest, "}"); closed {
			names = append(names, name)
		}
	}
	return names
}
