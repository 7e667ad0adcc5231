package password

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/trustelem/zxcvbn/frequency"
	"github.com/trustelem/zxcvbn/match"
)

type rankedWord struct {
	text string
	rank int
}

// dictionary is sorted by text, then by rank.
var dictionary = sync.OnceValue(func() []rankedWord {
	var words []rankedWord
	for _, list := range frequency.FrequencyLists {
		words = slices.Grow(words, len(list))
		for i, word := range list {
			words = append(words, rankedWord{word, i + 1})
		}
	}
	slices.SortFunc(words, func(a, b rankedWord) int { return cmp.Or(strings.Compare(a.text, b.text), a.rank-b.rank) })
	return words
})

// lookalikes lists the letters for which a symbol commonly stands.
var lookalikes = map[byte]string{
	'4': "a", '@': "a", '8': "b", '(': "c", '{': "c", '[': "c", '<': "c", '3': "e", '6': "g", '9': "g",
	'1': "il", '!': "i", '|': "il", '7': "lt", '0': "o", '$': "s", '5': "s", '+': "t", '%': "x", '2': "z",
}

func findWords(text string) []*match.Match {
	var found []*match.Match
	// extend tries each reading of the next character, for as long as some word begins that way.
	var extend func(start int, prefix string)
	extend = func(start int, prefix string) {
		end := start + len(prefix) + 1
		if end > len(text) {
			return
		}
		typed := text[end-1]
		for _, letter := range strings.ToLower(string(rune(typed))) + lookalikes[typed] {
			word := prefix + string(letter)
			next, ok := firstWordWithPrefix(word)
			if !ok {
				continue
			}
			if next.text == word {
				found = append(found, wordMatch(text, start, next))
			}
			extend(start, word)
		}
	}
	for start := range len(text) {
		extend(start, "")
	}
	return found
}

func firstWordWithPrefix(prefix string) (rankedWord, bool) {
	words := dictionary()
	i, _ := slices.BinarySearchFunc(words, prefix, func(w rankedWord, prefix string) int { return strings.Compare(w.text, prefix) })
	if i == len(words) || !strings.HasPrefix(words[i].text, prefix) {
		return rankedWord{}, false
	}
	return words[i], true
}

func wordMatch(text string, start int, word rankedWord) *match.Match {
	m := span("dictionary", text, start, min(len(text), start+len(word.text)))
	m.Rank, m.Sub = word.rank, map[string]string{}
	for i := range len(m.Token) {
		if typed := m.Token[i]; typed != word.text[i] && lookalikes[typed] != "" {
			m.L33t, m.Sub[m.Token[i:i+1]] = true, word.text[i:i+1]
		}
	}
	return m
}

func findReversedWords(text string) []*match.Match {
	reversed := []byte(text)
	slices.Reverse(reversed)
	found := slices.DeleteFunc(findWords(string(reversed)), func(m *match.Match) bool { return m.L33t })
	for _, m := range found {
		m.I, m.J = len(text)-1-m.J, len(text)-1-m.I
		m.Token, m.Reversed = text[m.I:m.J+1], true
	}
	return found
}
