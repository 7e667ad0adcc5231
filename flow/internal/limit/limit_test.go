package limit

import (
	"net/netip"
	"testing"
	"time"

	"authflow/internal/base/throttle"
	"authflow/internal/wire/fault"
)

func newMeter() Meter {
	return Meter{Limiter: throttle.New(64), IP: netip.MustParseAddr("192.0.2.1"), Now: time.Unix(1_800_000_000, 0)}
}

func bucket(name string, burst int) Bucket {
	return Bucket{Name: name, Limit: Limit{Burst: burst, Period: time.Minute}}
}

func TestARefusalSpendsFromNoBucket(t *testing.T) {
	m, wide, narrow := newMeter(), bucket("wide", 2), bucket("narrow", 1)
	for i, want := range []string{"", "narrow", "narrow"} {
		if _, err := m.Take(wide, narrow); (err != nil) != (want != "") || (err != nil && fault.From(err).Info.BucketName != want) {
			t.Fatalf("try %d gave %v, want a refusal by %q", i, err, want)
		}
	}
	if _, err := m.Take(wide); err != nil {
		t.Errorf("the refused tries were charged: %v", err)
	}
}

func TestAProbeChargesOnlyMisses(t *testing.T) {
	m, b := newMeter(), bucket("fishing", 1)
	for i, try := range []struct{ miss, refused bool }{{}, {}, {miss: true}, {refused: true}} {
		if err := m.Probe(b, func() (bool, error) { return try.miss, nil }); (err != nil) != try.refused {
			t.Errorf("lookup %d gave %v", i, err)
		}
	}
}
