package importer

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Report is a failure or a warning on one row.
type Report struct {
	Line    int    `json:"line"`
	Message string `json:"message"`
	// Nth counts the reports of this one's cause so far, from 1.
	Nth int `json:"-"`
}

func (r Report) String() string { return fmt.Sprintf("line %d: %s", r.Line, r.Message) }

// Cause gathers the reports that differ only in their line and particulars.
type Cause struct {
	// Message and Line are those of the first report.
	Message string `json:"message"`
	Line    int    `json:"line"`
	Count   int    `json:"count"`
}

const (
	maxReports = 1000
	maxCauses  = 100
	otherCause = "other faults and warnings"
)

// particulars are user IDs, numbers and quoted samples.
var particulars = regexp.MustCompile(`\S*\d\S*|".*"`)

func (r *run) giveReports() error {
	var kinds []string
	var last, kind string
	return r.reports.drain(func(value []byte) error {
		var report Report
		if err := json.Unmarshal(value, &report); err != nil {
			return err
		}
		if report.Message != last {
			if last, kind = report.Message, report.Message; strings.ContainsAny(kind, `0123456789"`) {
				kind = particulars.ReplaceAllString(kind, "")
			}
		}
		cause := Cause{Message: report.Message, Line: report.Line}
		if len(kinds) >= maxCauses && !slices.Contains(kinds, kind) {
			kind, cause.Message = otherCause, otherCause
		}
		i := slices.Index(kinds, kind)
		if i < 0 {
			i, kinds, r.summary.Causes = len(kinds), append(kinds, kind), append(r.summary.Causes, cause)
		}
		r.summary.Causes[i].Count++
		report.Nth = r.summary.Causes[i].Count
		if len(r.summary.Reports) < maxReports {
			r.summary.Reports = append(r.summary.Reports, report)
		}
		if r.options.BadRow != nil {
			r.options.BadRow(report)
		}
		return nil
	})
}
