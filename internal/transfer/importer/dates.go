package importer

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"authflow/internal/text/dates"
)

func dateOrder(option string) (dates.Order, error) {
	order := dates.Order(strings.ToLower(option))
	if order != "" && order != dates.DayFirst && order != dates.MonthFirst {
		return "", fmt.Errorf("the date order %q is neither %s nor %s", option, dates.DayFirst, dates.MonthFirst)
	}
	return order, nil
}

// readDate also takes a workbook's number of days, and the objects in which MongoDB and Firestore keep a date.
func (r *run) readDate(value string) (dates.Reading, bool) {
	// No Unix time that is meant is this small: the year 2173, in days.
	const mostDays = 100_000
	if r.book != nil {
		if days, err := strconv.ParseFloat(value, 64); err == nil && days < mostDays {
			t, ok := r.book.Date(days)
			return dates.Reading{Time: t}, ok && days >= 1
		}
	}
	if strings.HasPrefix(value, "{") {
		var wrapped map[string]text
		_ = json.Unmarshal([]byte(value), &wrapped) // Anything else is no date.
		value = string(wrapped["$date"] + wrapped["_seconds"] + wrapped["seconds"])
	}
	return dates.Read(value, r.dateOrder)
}

// createdAt is lenient, as nothing depends on the date.
func (d *draft) createdAt(value string) {
	if isNoDate(value) {
		return
	}
	reading, ok := d.run.readDate(value)
	if !ok {
		d.warn("the creation date cannot be read, and is the time of the import instead; write it like 2024-01-31")
		return
	}
	d.user.CreatedAt, d.doubts.Created = reading.Time, d.run.doubtIn(reading)
}

// doubts are the two readings, with the day and with the month first, of dates such as 03/04/2024.
type doubts struct {
	Created *[2]time.Time
	Born    *[2]time.Time
}

// doubtIn also remembers the order that a clear date shows.
func (r *run) doubtIn(reading dates.Reading) *[2]time.Time {
	r.ordersSeen[reading.Shows] = true
	if reading.IfMonthFirst.IsZero() {
		return nil
	}
	return &[2]time.Time{reading.Time, reading.IfMonthFirst}
}

// settleDates follows the file's other dates, once all have been seen.
func (r *run) settleDates(c *candidate) {
	known, order := r.ordersSeen[dates.DayFirst] != r.ordersSeen[dates.MonthFirst], 0
	if r.ordersSeen[dates.MonthFirst] {
		order = 1
	}
	if created := c.Doubts.Created; created != nil && known {
		c.User.CreatedAt = created[order]
	} else if created != nil {
		c.User.CreatedAt = r.started
		c.Warnings = append(c.Warnings, "the creation date may have its day or its month first, and is the time of the import instead; "+sayDateOrder)
	}
	if born := c.Doubts.Born; born != nil && known {
		c.User.Profile.Birthdate = r.birthday(born[order])
	} else if born != nil {
		c.Warnings = append(c.Warnings, "the birthdate may have its day or its month first, and was kept as it is written; "+sayDateOrder)
	}
}

const sayDateOrder = "say which with --date-order dmy or mdy"

// isNoDate matches what databases and people write where nothing happened.
func isNoDate(value string) bool {
	on, isFlag := parseFlag(value)
	return isFlag && !on || value == "-" || strings.EqualFold(value, "never") || strings.EqualFold(value, "n/a") || value == "-infinity" ||
		strings.HasPrefix(value, "0000-00-00") || strings.HasPrefix(value, "0001-01-01")
}

// isFuture is strict, for dates that decide who may sign in.
func (d *draft) isFuture(field, value string) bool {
	if isNoDate(value) || value == "infinity" {
		return value == "infinity"
	}
	reading, ok := d.run.readDate(value)
	future := reading.Time.After(d.run.started)
	switch {
	case !ok:
		d.failf("%s is not a date like 2024-01-31T09:00:00Z", field)
	case !reading.IfMonthFirst.IsZero() && reading.IfMonthFirst.After(d.run.started) != future:
		d.failf("%s may have its day or its month first; %s", field, sayDateOrder)
	}
	return future
}

// birthdate brings a date into OpenID's form, which also admits a year alone, or the year 0000.
func (d *draft) birthdate(value string) {
	d.user.Profile.Birthdate = value
	const yearDigits = 4
	if _, err := time.Parse(time.DateOnly, value); err == nil || len(value) == yearDigits && (d.run.book == nil || value >= "1900" && value < "2100") {
		return
	}
	reading, ok := d.run.readDate(value)
	if !ok {
		d.warn("the birthdate cannot be read, and was kept as it is written; write it like 1990-01-31")
		return
	}
	// Midnight east of Greenwich is the day before in UTC.
	if reading.Time = reading.Time.Add(reading.Offset); !reading.IfMonthFirst.IsZero() {
		reading.IfMonthFirst = reading.IfMonthFirst.Add(reading.Offset)
	}
	if d.doubts.Born = d.run.doubtIn(reading); d.doubts.Born == nil {
		d.user.Profile.Birthdate = d.run.birthday(reading.Time)
	}
}

// birthday takes a year of two digits, such as 55, to lie in the past.
func (r *run) birthday(t time.Time) string {
	if t.After(r.started) && t.Year() < 2069 {
		t = t.AddDate(-100, 0, 0)
	}
	return t.Format(time.DateOnly)
}
