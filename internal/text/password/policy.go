// Package password judges new passwords against a policy, in the flow API's terms.
//
// It stores and hashes nothing. Whether a password was used before takes the user's hashes, so the
// caller checks that and reports it with Reused.
package password

import (
	"fmt"
	"slices"
	"strings"

	"authflow/internal/base/validate"
)

// MaxBytes is the length of the longest password that is accepted anywhere.
const MaxBytes = 1024

// maxHistorySize bounds the hashes computed for one change of password.
const maxHistorySize = 24

// Policy is the section authenticator.password.policy.
type Policy struct {
	// MinLength counts code points.
	MinLength         int      `mapstructure:"min_length"`
	UppercaseRequired bool     `mapstructure:"uppercase_required"`
	LowercaseRequired bool     `mapstructure:"lowercase_required"`
	AlphabetRequired  bool     `mapstructure:"alphabet_required"`
	DigitRequired     bool     `mapstructure:"digit_required"`
	SymbolRequired    bool     `mapstructure:"symbol_required"`
	ExcludedKeywords  []string `mapstructure:"excluded_keywords"`
	// MinimumGuessableLevel is a zxcvbn score plus one, or zero for no check.
	MinimumGuessableLevel int   `mapstructure:"minimum_guessable_level"`
	HistorySize           int   `mapstructure:"history_size"`
	HistoryDays           int   `mapstructure:"history_days"`
	BlockCommon           Reach `mapstructure:"block_common"`
}

// DefaultPolicy asks for eight characters and, on the pages, for nothing obvious.
func DefaultPolicy() Policy { return Policy{MinLength: 8, BlockCommon: OnPages} }

// Check notes every fault in the policy.
func (p *Policy) Check(faults *validate.Faults) {
	const section = "authenticator.password.policy."
	between := func(key string, value, low, high int) {
		if value < low || value > high {
			faults.Addf(section+key, "must be between %d and %d", low, high)
		}
	}
	between("min_length", p.MinLength, 1, MaxBytes)
	between("minimum_guessable_level", p.MinimumGuessableLevel, 0, maxLevel)
	between("history_size", p.HistorySize, 0, maxHistorySize)
	if p.HistoryDays < 0 {
		faults.Addf(section+"history_days", "must not be negative")
	}
	if !slices.Contains([]Reach{OnPages, Always, Never, ""}, p.BlockCommon) {
		faults.Addf(section+"block_common", "must be pages, always or never")
	}
	for i, keyword := range p.ExcludedKeywords {
		if strings.TrimSpace(keyword) == "" {
			faults.Addf(fmt.Sprintf("%sexcluded_keywords[%d]", section, i), "is empty")
		}
	}
}

// Description is a policy as clients see it, under password_policy.
type Description struct {
	MinimumLength      int      `json:"minimum_length"`
	UppercaseRequired  bool     `json:"uppercase_required,omitempty"`
	LowercaseRequired  bool     `json:"lowercase_required,omitempty"`
	AlphabetRequired   bool     `json:"alphabet_required,omitempty"`
	DigitRequired      bool     `json:"digit_required,omitempty"`
	SymbolRequired     bool     `json:"symbol_required,omitempty"`
	MinimumZxcvbnScore *int     `json:"minimum_zxcvbn_score,omitempty"`
	History            History  `json:"history"`
	ExcludedKeywords   []string `json:"excluded_keywords,omitempty"`
}

// History says which earlier passwords may not be used again.
type History struct {
	Enabled bool `json:"enabled"`
	Size    int  `json:"size,omitempty"`
	Days    int  `json:"days,omitempty"`
}

// Describe returns the policy as clients see it.
func (p *Policy) Describe() Description {
	d := Description{
		MinimumLength:     p.MinLength,
		UppercaseRequired: p.UppercaseRequired,
		LowercaseRequired: p.LowercaseRequired,
		AlphabetRequired:  p.AlphabetRequired,
		DigitRequired:     p.DigitRequired,
		SymbolRequired:    p.SymbolRequired,
		History:           History{Enabled: p.HistorySize > 0 || p.HistoryDays > 0, Size: p.HistorySize, Days: p.HistoryDays},
		ExcludedKeywords:  p.ExcludedKeywords,
	}
	if p.MinimumGuessableLevel > 0 {
		d.MinimumZxcvbnScore = new(p.MinimumGuessableLevel - 1)
	}
	return d
}
