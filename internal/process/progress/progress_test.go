package progress

import (
	"bufio"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestALogGetsAPlainLineEveryFewSeconds(t *testing.T) {
	var out strings.Builder
	now := time.Unix(0, 0)
	meter := New(&out, func() time.Time { return now })
	for done := range int64(5) {
		meter.Show(Step{Stage: "Writing users", Done: done, Total: 8})
		now = now.Add(time.Second)
	}
	now = now.Add(time.Second)
	if _, err := meter.Reader(strings.NewReader(strings.Repeat("x", 1e6)), "Reading", 0).Read(make([]byte, 5e5)); err != nil {
		t.Fatal(err)
	}
	meter.Clear()
	if want := "Writing users: 2 of 8 (25%)\nWriting users: 4 of 8 (50%)\nReading: 0.5 MB\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestATerminalGetsABarForEachStageAndIsLeftClean(t *testing.T) {
	var out strings.Builder
	meter := New(&out, time.Now)
	meter.terminal = true
	meter.Show(Step{Stage: "Reading", Done: 3})
	meter.Show(Step{Stage: "Writing", Done: 1, Total: 4})
	meter.Clear()
	drawn := out.String()
	frames := strings.Split(strings.TrimRight(drawn, "\r"), "\r")
	if !strings.Contains(drawn, "Reading") || !strings.Contains(drawn, "% |") || strings.Contains(drawn, "\n") ||
		strings.TrimSpace(frames[len(frames)-1]) != "" {
		t.Errorf("drew %q", drawn)
	}
}

func TestANilMeterPassesTheBytesOn(t *testing.T) {
	var meter *Meter
	defer meter.Clear()
	if got, err := io.ReadAll(meter.Reader(strings.NewReader("abc"), "Reading", 3)); string(got) != "abc" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestWorkThatCannotReportIsShownByTheSizeOfItsFile(t *testing.T) {
	path, now := filepath.Join(t.TempDir(), "copy"), time.Unix(0, 0)
	lines, out := io.Pipe()
	meter := New(out, func() time.Time {
		now = now.Add(lineInterval)
		return now
	})
	if err := os.WriteFile(path, make([]byte, 2e5), 0o600); err != nil {
		t.Fatal(err)
	}
	err := meter.Watch("Copying", path, func() error {
		defer lines.Close()
		line, _ := bufio.NewReader(lines).ReadString('\n')
		return errors.New(line)
	})
	if err == nil || err.Error() != "Copying: 0.2 MB\n" {
		t.Errorf("got %v", err)
	}
}
