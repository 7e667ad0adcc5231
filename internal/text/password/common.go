package password

import (
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/trustelem/zxcvbn/match"
	"golang.org/x/text/unicode/norm"
)

// Reach says where common passwords are refused.
type Reach string

// The values of block_common.
const (
	OnPages Reach = "pages"
	Always  Reach = "always"
	Never   Reach = "never"
)

const (
	// commonGuesses is what a patient attacker can try against a sign-in form.
	commonGuesses = 1e6
	// A word this high on a list stays common when a year and a sign are tacked on.
	commonRank, maxDecoration = 1000, 5
	minOwnLength              = 3
)

// Obvious returns why a new password would be among a stranger's first guesses, if block_common
// applies. Own holds what that stranger knows: the user's login IDs and names, and the product's.
func (p *Policy) Obvious(password string, onPages bool, own ...string) []Violation {
	if p.BlockCommon != Always && (p.BlockCommon != OnPages || !onPages) {
		return nil
	}
	password = strings.TrimSpace(norm.NFKC.String(password))
	switch {
	case slices.ContainsFunc(own, func(text string) bool { return isMadeOf(password, text) }):
		return []Violation{{Name: Personal}}
	case password == "" || isCommon(password):
		return []Violation{{Name: Common}}
	}
	return nil
}

func isCommon(password string) bool {
	if utf8.RuneCountInString(password) > scoredLength {
		return false
	}
	text := scoredPrefix(password)
	// A password that is only short is for min_length to judge.
	if estimateGuesses(text) < min(commonGuesses, math.Pow10(len(text))) {
		return true
	}
	return slices.ContainsFunc(findWords(text), func(word *match.Match) bool {
		rest := text[:word.I] + text[word.J+1:]
		return word.Rank <= commonRank && len(word.Token) > maxDecoration && isDecoration(rest) && !strings.ContainsFunc(rest, isLetter)
	})
}

func isDecoration(text string) bool { return utf8.RuneCountInString(text) <= maxDecoration }

// isMadeOf reports whether a password is little more than a text, or than the mailbox of an address.
func isMadeOf(password, own string) bool {
	typed := bare(password)
	if national := strings.TrimLeft(typed, "0"); strings.HasPrefix(own, "+") && !isDecoration(national) && strings.HasSuffix(own, national) {
		return true
	}
	mailbox, _, _ := strings.Cut(own, "@")
	return slices.ContainsFunc([]string{bare(own), bare(mailbox)}, func(known string) bool {
		return len(known) >= minOwnLength && strings.Contains(typed, known) && isDecoration(strings.ReplaceAll(typed, known, ""))
	})
}

// bare drops case, accents and punctuation.
func bare(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKD.String(text))
}
