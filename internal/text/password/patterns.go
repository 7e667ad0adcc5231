package password

import (
	"slices"
	"strconv"
	"strings"

	"github.com/trustelem/zxcvbn/adjacency"
	"github.com/trustelem/zxcvbn/match"
)

// findRepeats finds runs such as aaa and abcabc.
func findRepeats(text string) []*match.Match {
	var found []*match.Match
	for start := 0; start < len(text); {
		unit, count := longestRepeat(text[start:])
		if count == 0 {
			start++
			continue
		}
		m := span("repeat", text, start, start+len(unit)*count)
		m.BaseGuesses, m.RepeatCount = estimateGuesses(unit), count
		found = append(found, m)
		start = m.J + 1
	}
	return found
}

// longestRepeat returns the shortest unit of the longest repetition with which text begins.
func longestRepeat(text string) (unit string, count int) {
	for size := 1; size <= len(text)/2; size++ {
		n := 1
		for strings.HasPrefix(text[n*size:], text[:size]) {
			n++
		}
		if n > 1 && n*size > count*len(unit) {
			unit, count = text[:size], n
		}
	}
	return unit, count
}

// findSequences finds runs with an even step, such as abc and 9753.
func findSequences(text string) []*match.Match {
	const maxStep = 5
	stepAfter := func(i int) int { return int(text[i+1]) - int(text[i]) }
	var found []*match.Match
	for start := 0; start+1 < len(text); {
		step, last := stepAfter(start), start+1
		for last+1 < len(text) && stepAfter(last) == step {
			last++
		}
		if size := max(step, -step); size == 1 || size > 1 && size <= maxStep && last-start > 1 {
			m := span("sequence", text, start, last+1)
			m.Ascending = step > 0
			found = append(found, m)
		}
		start = last
	}
	return found
}

// findWalks finds runs of three or more neighbouring keys.
func findWalks(text string, keyboard *adjacency.Graph) []*match.Match {
	var found []*match.Match
	var end int
	for start := 0; start < len(text); start = end {
		turns, shifted, heading := 0, 0, -1
		if isUpper(rune(text[start])) || strings.ContainsAny(text[start:start+1], `~!@#$%^&()_{}|:"<>?`) {
			shifted++
		}
		for end = start + 1; end < len(text); end++ {
			neighbours, typed := keyboard.Graph[text[end-1:end]], text[end]
			direction := slices.IndexFunc(neighbours, func(key string) bool { return strings.IndexByte(key, typed) >= 0 })
			if direction < 0 {
				break
			}
			if direction != heading {
				turns, heading = turns+1, direction
			}
			// A key lists its plain character first, then its shifted one.
			shifted += strings.IndexByte(neighbours[direction], typed)
		}
		if end-start > 2 {
			m := span("spatial", text, start, end)
			m.Graph, m.Turns, m.ShiftedCount = keyboard.Name, turns, shifted
			found = append(found, m)
		}
	}
	return found
}

// findDates finds years, and dates from 1191 to 1991-11-11.
func findDates(text string) []*match.Match {
	const shortest, longest = 4, 10
	var found []*match.Match
	for start := range len(text) {
		for end := start + shortest; end <= min(len(text), start+longest); end++ {
			token := text[start:end]
			if year, ok := number(token, 1900, 2050); ok && len(token) == 4 {
				m := span("regex", text, start, end)
				m.RegexName, m.Year = "recent_year", year
				found = append(found, m)
			}
			separator, splits := splitDate(token)
			for _, parts := range splits {
				if year, ok := dateYear(parts); ok {
					m := span("date", text, start, end)
					m.Year, m.Separator = year, separator
					found = append(found, m)
				}
			}
		}
	}
	return found
}

// splitDate returns each way to read a token as three numbers.
func splitDate(token string) (separator string, splits [][]string) {
	if i := strings.IndexAny(token, ` /\_.-`); i >= 0 {
		if parts := strings.Split(token, token[i:i+1]); len(parts) == 3 {
			return token[i : i+1], [][]string{parts}
		}
		return "", nil
	}
	if strings.Trim(token, "0123456789") != "" {
		return "", nil
	}
	for i := 1; i < len(token); i++ {
		for j := i + 1; j < len(token); j++ {
			splits = append(splits, []string{token[:i], token[i:j], token[j:]})
		}
	}
	return "", splits
}

// dateYear reads three numbers as a date whose year comes last or first.
func dateYear(parts []string) (int, bool) {
	for _, order := range [][3]int{{2, 0, 1}, {2, 1, 0}, {0, 1, 2}, {0, 2, 1}} {
		year, month, day := parts[order[0]], parts[order[1]], parts[order[2]]
		_, isMonth := number(month, 1, 12)
		_, isDay := number(day, 1, 31)
		if !isMonth || !isDay || len(month) > 2 || len(day) > 2 {
			continue
		}
		if n, ok := number(year, 1000, 2050); ok && len(year) == 4 {
			return n, true
		}
		if n, ok := number(year, 0, 99); ok && len(year) == 2 {
			return 1951 + (n+49)%100, true
		}
	}
	return 0, false
}

func number(digits string, low, high int) (int, bool) {
	n, err := strconv.ParseUint(digits, 10, 16)
	return int(n), err == nil && low <= int(n) && int(n) <= high
}
