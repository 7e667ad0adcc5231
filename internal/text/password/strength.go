package password

import (
	"slices"

	"github.com/trustelem/zxcvbn/adjacency"
	"github.com/trustelem/zxcvbn/match"
	"github.com/trustelem/zxcvbn/scoring"
)

// Strength is zxcvbn's estimate, from the library's word lists, keyboards and scoring. Only the
// search for patterns is done here: the library's own indexes every word when the program starts,
// which costs 38 ms and 11 MB whether or not any policy asks for a level.

const (
	maxLevel = 5
	// scoredLength bounds the work, which grows faster than the square of the length.
	scoredLength = 64
)

// guessableLevel returns the zxcvbn score plus one.
func guessableLevel(password string) int {
	guesses, level := estimateGuesses(scoredPrefix(password)), 1
	for _, threshold := range [maxLevel - 1]float64{1e3, 1e6, 1e8, 1e10} {
		// zxcvbn's margin keeps "exactly a thousand guesses" in the lower level.
		if guesses >= threshold+5 {
			level++
		}
	}
	return level
}

// scoredPrefix has one byte for each character, as the scoring counts positions in bytes. A character
// outside ASCII becomes a lone continuation byte, which still takes part in repeats and sequences.
func scoredPrefix(password string) string {
	var prefix []byte
	for _, r := range password {
		if len(prefix) == scoredLength {
			break
		}
		if r >= 0x80 {
			r = 0x80 | r&0x3f
		}
		prefix = append(prefix, byte(r&0xff))
	}
	return string(prefix)
}

func estimateGuesses(text string) float64 {
	matches := slices.Concat(findWords(text), findReversedWords(text), findRepeats(text), findSequences(text), findDates(text))
	for _, keyboard := range adjacency.Graphs {
		matches = append(matches, findWalks(text, keyboard)...)
	}
	return scoring.MostGuessableMatchSequence(text, matches, false).Guesses
}

// span returns a match of a pattern over text[start:end].
func span(pattern, text string, start, end int) *match.Match {
	return &match.Match{Pattern: pattern, I: start, J: end - 1, Token: text[start:end]}
}
