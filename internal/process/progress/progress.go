// Package progress shows how far long work has come: as a bar on a terminal, and elsewhere as a
// plain line every few seconds, so that a log stays readable and quick work leaves nothing in it.
package progress

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	lineInterval = 2 * time.Second
	drawInterval = 100 * time.Millisecond
)

// Step says how far a stage of the work has come.
type Step struct {
	// Stage is what is being done, such as "Writing users".
	Stage string
	// Total is zero where it is not known.
	Done, Total int64
	// Bytes is set when the numbers count those.
	Bytes bool
}

func (s Step) String() string {
	amount := func(n int64) string {
		if s.Bytes {
			return fmt.Sprintf("%.1f MB", float64(n)/1e6)
		}
		return fmt.Sprint(n)
	}
	if s.Total == 0 {
		return s.Stage + ": " + amount(s.Done)
	}
	return fmt.Sprintf("%s: %s of %s (%d%%)", s.Stage, amount(s.Done), amount(s.Total), 100*s.Done/s.Total)
}

// Meter shows one stage at a time. It is for one goroutine. A nil Meter shows nothing.
type Meter struct {
	out      io.Writer
	now      func() time.Time
	terminal bool
	lastLine time.Time
	stage    string
	bar      *progressbar.ProgressBar
}

// New returns a meter that writes to out, which should be standard error.
func New(out io.Writer, now func() time.Time) *Meter {
	return &Meter{out: out, now: now, lastLine: now(), terminal: IsTerminal(out)}
}

// IsTerminal reports whether what is written to w appears on a screen.
func IsTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// Show may be called as often as the work likes.
func (m *Meter) Show(s Step) {
	if m == nil {
		return
	}
	// A file or a table may grow while it is read.
	if s.Total > 0 {
		s.Done = min(s.Done, s.Total)
	}
	if m.terminal {
		m.draw(s)
	} else if now := m.now(); now.Sub(m.lastLine) >= lineInterval {
		m.lastLine = now
		fmt.Fprintln(m.out, s)
	}
}

func (m *Meter) draw(s Step) {
	if m.bar == nil || s.Stage != m.stage {
		m.Clear()
		total := s.Total
		if total == 0 {
			total = -1 // A spinner.
		}
		m.stage, m.bar = s.Stage, progressbar.NewOptions64(total,
			progressbar.OptionSetWriter(m.out), progressbar.OptionSetDescription(s.Stage), progressbar.OptionSetWidth(20),
			progressbar.OptionShowBytes(s.Bytes), progressbar.OptionShowCount(), progressbar.OptionThrottle(drawInterval),
			progressbar.OptionSetRenderBlankState(true), progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionClearOnFinish())
	}
	_ = m.bar.Set64(s.Done) // The work goes on, whether or not it can be shown.
}

// Clear takes the bar off the screen. Call it before printing anything else.
func (m *Meter) Clear() {
	if m != nil && m.bar != nil {
		_ = m.bar.Clear()
		m.bar = nil
	}
}

// Watch runs work that cannot report, and shows the size of the file that it writes.
func (m *Meter) Watch(stage, path string, work func() error) error {
	done, ticker := make(chan error), time.NewTicker(drawInterval)
	defer ticker.Stop()
	go func() { done <- work() }()
	for {
		select {
		case err := <-done:
			return err
		case <-ticker.C:
			if info, err := os.Stat(path); err == nil {
				m.Show(Step{Stage: stage, Done: info.Size(), Bytes: true})
			}
		}
	}
}

// Reader shows the bytes that are read from r, of a total that may be zero.
func (m *Meter) Reader(r io.Reader, stage string, total int64) io.Reader {
	return &reader{source: r, meter: m, step: Step{Stage: stage, Total: total, Bytes: true}}
}

type reader struct {
	source io.Reader
	meter  *Meter
	step   Step
}

func (r *reader) Read(p []byte) (int, error) {
	n, err := r.source.Read(p)
	if n > 0 {
		r.step.Done += int64(n)
		r.meter.Show(r.step)
	}
	return n, err
}
