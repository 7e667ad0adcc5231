package console

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"authflow/internal/account/activity"
)

// The plot is stretched to its box, so its labels stand outside it, as text. A day is dayWidth wide.
const (
	dayWidth   = 10
	plotHeight = 200
)

// chart draws the days as lines, and lists them for those who want numbers.
type chart struct {
	Spans         []entry
	Width, Height int
	Lines         []line
	// Scale runs from the top down, and Dates from the left.
	Scale, Dates []string
	// Days are the newest first.
	Days []chartDay
}

type line struct{ Name, Label, Points string }

type chartDay struct {
	X                                int
	Date, SignIns, Signups, Failures string
	// Quiet days get no tooltip, which is most of what a day weighs.
	Quiet bool
}

func (*chart) template() string { return "chart" }

// newChart needs at least two days.
func newChart(days []activity.Day) *chart {
	c := &chart{Width: (len(days) - 1) * dayWidth, Height: plotHeight}
	highest := 0
	for i, day := range days {
		date, _ := time.Parse(time.DateOnly, day.Date) // The service wrote it so.
		c.Days = append(c.Days, chartDay{
			i*dayWidth - dayWidth/2, date.Format("2 Jan"), number(day.SignIns), number(day.Signups), number(day.Failures),
			day.SignIns+day.Signups+day.Failures == 0,
		})
		highest = max(highest, day.SignIns, day.Signups, day.Failures)
	}
	top := roundedUp(highest)
	c.Scale, c.Dates = []string{number(top), number(top / 2), "0"}, []string{c.Days[0].Date, c.Days[len(days)-1].Date}
	slices.Reverse(c.Days)

	draw := func(name, label string, count func(activity.Day) int) {
		points := make([]string, len(days))
		for i, day := range days {
			points[i] = fmt.Sprintf("%d,%d", i*dayWidth, plotHeight-count(day)*plotHeight/top)
		}
		c.Lines = append(c.Lines, line{name, label, strings.Join(points, " ")})
	}
	draw("sign-ins", "Sign-ins", func(d activity.Day) int { return d.SignIns })
	draw("signups", "Signups", func(d activity.Day) int { return d.Signups })
	draw("failures", "Failures", func(d activity.Day) int { return d.Failures })
	return c
}

// roundedUp returns the least round number that is not below n, and has a whole half.
func roundedUp(n int) int {
	for power := 1; ; power *= 10 {
		for _, lead := range []int{2, 4, 6, 8, 10} {
			if lead*power >= n {
				return lead * power
			}
		}
	}
}
