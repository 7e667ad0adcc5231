package password

import (
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// The names of violations, in the order in which they are reported.
const (
	TooShort                   = "PasswordTooShort"
	UppercaseRequired          = "PasswordUppercaseRequired"
	LowercaseRequired          = "PasswordLowercaseRequired"
	AlphabetRequired           = "PasswordAlphabetRequired"
	DigitRequired              = "PasswordDigitRequired"
	SymbolRequired             = "PasswordSymbolRequired"
	ContainingExcludedKeywords = "PasswordContainingExcludedKeywords"
	BelowGuessableLevel        = "PasswordBelowGuessableLevel"
	Reused                     = "PasswordReused"
	Breached                   = "PasswordBreached"
	Common                     = "PasswordTooCommon"
	Personal                   = "PasswordPersonal"
)

// Violation is one rule that a password breaks. The flow API capitalises its keys.
type Violation struct {
	Name string         `json:"Name"`
	Info *ViolationInfo `json:"Info,omitempty"`
}

// ViolationInfo holds the figures behind a violation. Pointers mark those that are sent even when zero.
type ViolationInfo struct {
	MinLength int `json:"min_length,omitempty"`
	// Length is in bytes, as Authgear reports it.
	Length      *int `json:"pw_length,omitempty"`
	MinLevel    int  `json:"min_level,omitempty"`
	Level       int  `json:"pw_level,omitempty"`
	HistoryDays *int `json:"history_days,omitempty"`
	HistorySize *int `json:"history_size,omitempty"`
}

// Violations returns every rule that the password breaks, history apart.
func (p *Policy) Violations(password string) []Violation {
	// Passwords are hashed in NFC, so both spellings of an accent must get one verdict.
	password = norm.NFC.String(password)

	var found []Violation
	if utf8.RuneCountInString(password) < p.MinLength {
		found = append(found, Violation{TooShort, &ViolationInfo{MinLength: p.MinLength, Length: new(len(password))}})
	}
	require := func(name string, required bool, class func(rune) bool) {
		if required && !strings.ContainsFunc(password, class) {
			found = append(found, Violation{Name: name})
		}
	}
	require(UppercaseRequired, p.UppercaseRequired, isUpper)
	require(LowercaseRequired, p.LowercaseRequired, isLower)
	require(AlphabetRequired, p.AlphabetRequired, isLetter)
	require(DigitRequired, p.DigitRequired, isDigit)
	require(SymbolRequired, p.SymbolRequired, isSymbol)
	if p.hasKeyword(password) {
		found = append(found, Violation{Name: ContainingExcludedKeywords})
	}
	// Every password reaches level 1.
	if p.MinimumGuessableLevel > 1 {
		if level := guessableLevel(password); level < p.MinimumGuessableLevel {
			found = append(found, Violation{BelowGuessableLevel, &ViolationInfo{MinLevel: p.MinimumGuessableLevel, Level: level}})
		}
	}
	return found
}

// Reused returns the violation for a password found in the user's history.
func (p *Policy) Reused() Violation {
	return Violation{Reused, &ViolationInfo{HistoryDays: new(p.HistoryDays), HistorySize: new(p.HistorySize)}}
}

func (p *Policy) hasKeyword(password string) bool {
	return slices.ContainsFunc(p.ExcludedKeywords, func(keyword string) bool {
		return strings.Contains(strings.ToLower(password), strings.ToLower(norm.NFC.String(keyword)))
	})
}

func isUpper(r rune) bool  { return 'A' <= r && r <= 'Z' }
func isLower(r rune) bool  { return 'a' <= r && r <= 'z' }
func isLetter(r rune) bool { return isUpper(r) || isLower(r) }
func isDigit(r rune) bool  { return '0' <= r && r <= '9' }
func isSymbol(r rune) bool { return !isLetter(r) && !isDigit(r) }
