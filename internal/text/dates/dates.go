// Package dates reads a date however a program or a person wrote it, and says when it could be two.
package dates

import (
	"cmp"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"authflow/internal/text/typed"
)

// Order says which comes first in a date such as 03/04/2024.
type Order string

// The orders.
const (
	DayFirst   Order = "dmy"
	MonthFirst Order = "mdy"
)

// Reading is what a text may mean.
type Reading struct {
	// Time is in UTC, which is also assumed where the text names no zone.
	Time time.Time
	// Offset is that of the zone which the text names.
	Offset time.Duration
	// IfMonthFirst is set only when the order is in doubt. Time then has the day first.
	IfMonthFirst time.Time
	// Shows is the order that a date such as 31/01/2024 gives away.
	Shows Order
}

// Read takes ISO 8601, Unix time, a spreadsheet's number of days, and dates in numbers or with the
// month's name. The order may be empty.
func Read(text string, order Order) (Reading, bool) {
	const longest = 100
	if t, err := time.Parse(time.RFC3339, text); err == nil {
		_, seconds := t.Zone()
		return Reading{Time: t.UTC(), Offset: time.Duration(seconds) * time.Second}, inRange(t.UTC())
	}
	if len(text) > longest {
		return Reading{}, false
	}
	text = strings.ToLower(strings.TrimSpace(typed.ASCIIDigits(norm.NFKC.String(text))))
	if m := dotNet.FindStringSubmatch(text); m != nil {
		ms, err := strconv.ParseInt(m[1], 10, 64)
		t := time.UnixMilli(ms).UTC()
		return Reading{Time: t}, err == nil && inRange(t)
	}
	if m := compact.FindStringSubmatch(text); m != nil {
		text = m[1] + "-" + m[2] + "-" + m[3] + " " + cmp.Or(m[4], "00") + ":" + cmp.Or(m[5], "00") + ":" + cmp.Or(m[6], "00") + m[7]
	}
	if n, err := strconv.ParseFloat(text, 64); err == nil {
		t, ok := fromNumber(n)
		return Reading{Time: t}, ok
	}
	text, sinceMidnight, offset, ok := cutClock(text)
	if !ok {
		return Reading{}, false
	}
	r, ok := readDay(text, order)
	r.Offset = offset
	if r.Time = r.Time.Add(sinceMidnight); !r.IfMonthFirst.IsZero() {
		r.IfMonthFirst = r.IfMonthFirst.Add(sinceMidnight)
	}
	return r, ok && inRange(r.Time)
}

var compact = regexp.MustCompile(`^((?:19|20)\d\d)([01]\d)([0-3]\d)(?:t?(\d\d)(\d\d)(\d\d)(z|[+-]\d+)?)?$`)

// dotNet is how Windows PowerShell writes a date in JSON: as milliseconds of Unix time.
var dotNet = regexp.MustCompile(`^/date\((-?\d+)(?:[+-]\d{4})?\)/$`)

// inRange reports whether JSON can hold the date.
func inRange(t time.Time) bool { return t.Year() > 0 && t.Year() <= 9999 }

// fromNumber tells the unit by the size, which is clear for all dates from 1973 to 2173.
func fromNumber(n float64) (time.Time, bool) {
	const firstDay, lastDay, unixDay, firstSeconds, lastSeconds = 20_000, 100_000, 25_569, 1e8, 1e11
	if n >= firstDay && n < lastDay {
		return time.Unix(int64(math.Round((n-unixDay)*24*60*60)), 0).UTC(), true
	}
	for perSecond := 1.0; perSecond <= 1e9; perSecond *= 1000 {
		if seconds := n / perSecond; seconds >= firstSeconds && seconds < lastSeconds {
			return time.UnixMilli(int64(math.Round(seconds * 1000))).UTC(), true
		}
	}
	return time.Time{}, false
}

// clock is a time of day, with its zone as an abbreviation, an offset or both.
var clock = regexp.MustCompile(`(?:^|[^\d])(\d\d?):(\d\d)(?::(\d\d)([.,]\d+)?)? ?(?:([ap])\.? ?m\b\.?)? ?([a-z]{1,4}\b)? ?(?:([+-])(\d\d?):?(\d\d)?\b(?: [a-z]{3,4}$| ?\(.*\)$)?)?`)

// zoneHours leaves out abbreviations that several zones share, such as CST and IST.
var zoneHours = map[string]int{
	"": 0, "z": 0, "ut": 0, "utc": 0, "gmt": 0, "uhr": 0, "wet": 0, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3,
	"hkt": 8, "sgt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "edt": -4, "est": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8,
}

// cutClock returns the text without its time of day, that as the time since midnight in UTC, and its zone's offset.
func cutClock(text string) (rest string, sinceMidnight, offset time.Duration, ok bool) {
	m := clock.FindStringSubmatch(text)
	if m == nil {
		return text, 0, 0, true
	}
	part := func(i int) int { return number(m[i]) }
	hour, minute, second, half := part(1), part(2), part(3), m[5]
	zone, known := zoneHours[m[6]]
	if !known || hour > 23 || minute > 59 || second > 60 || half != "" && hour > 12 || part(8) > 14 {
		return "", 0, 0, false
	}
	if half != "" {
		hour %= 12
	}
	if half == "p" {
		hour += 12
	}
	offset = time.Duration(part(8)*60+part(9)) * time.Minute
	if m[7] == "-" {
		offset = -offset
	}
	fraction, _ := time.ParseDuration("0" + strings.ReplaceAll(m[4], ",", ".") + "s") // The pattern admits only numbers.
	offset += time.Duration(zone) * time.Hour
	seconds := (hour*60+minute)*60 + second
	return strings.Replace(text, m[0], " ", 1), time.Duration(seconds)*time.Second + fraction - offset, offset, true
}

func number(digits string) int {
	n, _ := strconv.Atoi(digits) // A part that is left out is zero.
	return n
}

var token = regexp.MustCompile(`\d+|\pL+`)

func readDay(text string, order Order) (Reading, bool) {
	var numbers []string
	month := 0
	for _, word := range token.FindAllString(text, -1) {
		switch named := monthNamed(word); {
		case unicode.IsDigit(rune(word[0])):
			numbers = append(numbers, word)
		case named > 0: // The last counts, as "mar" is also a Tuesday.
			month = named
		case !isFiller(word):
			return Reading{}, false
		}
	}
	const yearDigits = 4
	switch {
	case month > 0 && len(numbers) == 2 && len(numbers[0]) == yearDigits:
		return day(numbers[0], month, number(numbers[1]))
	case month > 0 && len(numbers) == 2:
		return day(numbers[1], month, number(numbers[0]))
	case month > 0 || len(numbers) != 3:
		return Reading{}, false
	case len(numbers[0]) == yearDigits:
		return day(numbers[0], number(numbers[1]), number(numbers[2]))
	case order == "" && strings.Count(text, ".") >= 2 && number(numbers[1]) <= 12:
		// Wherever dates are written with dots, the day comes first.
		return day(numbers[2], number(numbers[1]), number(numbers[0]))
	}
	return yearLast(number(numbers[0]), number(numbers[1]), numbers[2], order)
}

func yearLast(first, second int, year string, order Order) (Reading, bool) {
	dayFirst, dayFirstOK := day(year, second, first)
	monthFirst, monthFirstOK := day(year, first, second)
	switch {
	case order == DayFirst || first == second:
		return dayFirst, dayFirstOK
	case order == MonthFirst:
		return monthFirst, monthFirstOK
	case !dayFirstOK:
		return Reading{Time: monthFirst.Time, Shows: MonthFirst}, monthFirstOK
	case !monthFirstOK:
		return Reading{Time: dayFirst.Time, Shows: DayFirst}, true
	}
	return Reading{Time: dayFirst.Time, IfMonthFirst: monthFirst.Time}, true
}

// day takes a year of two digits to lie from 1969 to 2068, as POSIX does.
func day(year string, month, dayOfMonth int) (Reading, bool) {
	y := number(year)
	if len(year) == 2 {
		y = 1969 + (y+31)%100
	}
	t := time.Date(y, time.Month(month), dayOfMonth, 0, 0, 0, 0, time.UTC)
	return Reading{Time: t}, (len(year) == 2 || len(year) == 4) && int(t.Month()) == month && t.Day() == dayOfMonth
}
