package main

import (
	"os"
	"strings"
	"testing"
	"time"

	"authflow/internal/dev/testkit/pgtest"
	"authflow/internal/dev/testkit/servertest"
)

func TestMain(m *testing.M) {
	if os.Getenv(roleVariable) != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

// Only the answers are checked here. Speed is the report's business.
func TestEveryWorkloadGetsItsAnswers(t *testing.T) {
	var report strings.Builder
	b := &bench{dir: t.TempDir(), out: &report}
	b.options = options{users: 20, manyUsers: 40, rounds: 1, round: 10 * time.Millisecond, binary: servertest.Binary(t)}
	defer b.stopAll()
	if err := b.run(t.Context()); err != nil {
		t.Fatal(err)
	}
	for _, w := range workloads() {
		if !strings.Contains(report.String(), "| "+w.name+" |") {
			t.Errorf("no row for %s in:\n%s", w.name, &report)
		}
	}
}

func TestEveryErrandGetsItsAnswersFromADistantDatabase(t *testing.T) {
	var report strings.Builder
	b := &bench{dir: t.TempDir(), out: &report}
	b.options = options{
		only: distanceName, distant: pgtest.Start(t).URL(), delay: time.Millisecond, rounds: 1, round: time.Millisecond, binary: servertest.Binary(t),
	}
	if err := b.run(t.Context()); err != nil {
		t.Fatal(err)
	}
	for _, e := range errands() {
		if !strings.Contains(report.String(), "| "+e.name+" |") {
			t.Errorf("no row for %s in:\n%s", e.name, &report)
		}
	}
}
