// Package loginid turns what people type into email addresses, phone numbers and usernames.
//
// Every way into the server uses this one normaliser, so two spellings of an ID find one account.
// Parse judges the form alone; ParseNew adds the rules on who may sign up, which therefore never
// lock out someone who already has.
package loginid

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// Type is a kind of login ID.
type Type string

// The types, spelled as in the flow API.
const (
	Email    Type = "email"
	Phone    Type = "phone"
	Username Type = "username"
)

// ID is a login ID in normal form.
type ID struct {
	Type Type
	// Value is what is shown and where messages go.
	Value string
	// Key is the same for every spelling that means the same account.
	Key string
	// Literal is the key of the spelling as typed, where that was mended and differs from Key: a
	// curly apostrophe, or a trunk prefix after the country code. Release 1 stored such keys.
	Literal string
}

// Keys lists the keys under which the ID's user may be stored, in the order to try them.
func (id ID) Keys() []string {
	if id.Literal == "" {
		return []string{id.Key}
	}
	return []string{id.Literal, id.Key}
}

// The kinds of Error, spelled as in the flow API's validation causes.
const (
	KindRequired  = "required"
	KindFormat    = "format"
	KindMaxLength = "maxLength"
	KindBlocked   = "blocked"
)

// Error says why a login ID was refused. It never repeats the ID.
type Error struct {
	Kind string
	Type Type
	// Reason names the rule, for KindBlocked.
	Reason string
	// Actual and Limit are lengths in bytes, for KindMaxLength.
	Actual, Limit int
}

func (e *Error) Error() string {
	noun := e.Type.noun()
	switch e.Kind {
	case KindRequired:
		return "the " + noun + " is empty"
	case KindMaxLength:
		return fmt.Sprintf("the %s has %d bytes; the limit is %d", noun, e.Actual, e.Limit)
	case KindBlocked:
		return fmt.Sprintf("the %s is not allowed (%s)", noun, e.Reason)
	default:
		return "the " + noun + " is not valid"
	}
}

func (t Type) noun() string {
	switch t {
	case Email:
		return "email address"
	case Phone:
		return "phone number"
	default:
		return string(t)
	}
}

// Parse normalises a login ID, whether or not its type is enabled. The error is an *Error.
func (s *Settings) Parse(t Type, typed string) (ID, error) {
	return s.parse(t, typed, s.Phone.Region())
}

func (s *Settings) parse(t Type, typed, region string) (ID, error) {
	typed = strings.TrimFunc(typed, isPadding)
	if typed == "" {
		return ID{}, &Error{Kind: KindRequired, Type: t}
	}
	// A phone number is measured without its punctuation; this bound only caps the work.
	limit, typedLimit := s.maxLength(t), s.maxLength(t)
	if t == Phone {
		typedLimit = max(limit, defaultMaxLength) * utf8.UTFMax
	}
	if len(typed) > typedLimit {
		return ID{}, &Error{Kind: KindMaxLength, Type: t, Actual: len(typed), Limit: limit}
	}
	id, ok := s.normalize(t, typed, region)
	if !ok {
		return ID{}, &Error{Kind: KindFormat, Type: t}
	}
	if len(id.Value) > limit {
		return ID{}, &Error{Kind: KindMaxLength, Type: t, Actual: len(id.Value), Limit: limit}
	}
	id.Type = t
	return id, nil
}

// ParseNew is Parse for an ID that is about to be registered.
func (s *Settings) ParseNew(t Type, typed string) (ID, error) {
	id, err := s.Parse(t, typed)
	if err != nil {
		return ID{}, err
	}
	var reason string
	switch t {
	case Email:
		reason = s.Types.Email.blockReason(id)
	case Phone:
		if err := s.Phone.admit(id.Value); err != nil {
			return ID{}, err
		}
	case Username:
		reason = s.Types.Username.blockReason(id)
	}
	if reason != "" {
		return ID{}, &Error{Kind: KindBlocked, Type: t, Reason: reason}
	}
	return id, nil
}

func (s *Settings) normalize(t Type, typed, region string) (ID, bool) {
	if !utf8.ValidString(typed) || strings.ContainsFunc(typed, unicode.IsControl) {
		return ID{}, false
	}
	switch t {
	case Email:
		return s.Types.Email.normalize(typed)
	case Phone:
		return normalizePhone(typed, region)
	case Username:
		name, ok := s.Types.Username.normalize(typed)
		return ID{Value: name, Key: name}, ok
	}
	return ID{}, false
}

// Keyboards and word processors put these in place of what was meant, or slip them in unseen.
var (
	hyphensAndBreaks = strings.NewReplacer("\u2010", "-", "\u2011", "-", "\u00ad", "", "\u200b", "", "\u2060", "", "\ufeff", "")
	smartDashes      = strings.NewReplacer("‒", "-", "–", "-", "−", "-", "—", "--")
	smartQuotes      = strings.NewReplacer("’", "'", "‘", "'", "ʼ", "'", "′", "'", "´", "'")
)

// isPadding matches spaces and the invisible marks that come along when text is copied.
func isPadding(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) }

// fold maps all spellings of a text, in any case, to one.
func fold(text string) string {
	// Folding swaps the cases of Cherokee; lowering afterwards makes the result stable.
	return norm.NFKC.String(strings.ToLower(cases.Fold().String(norm.NFKC.String(text))))
}
