package importer

import (
	"fmt"
	"testing"
	"time"

	"pgregory.net/rapid"

	"authflow/internal/text/loginid"
	"authflow/store"
)

func TestStripesLoseNoRowAndKeepRowsThatShareALoginIDInOrder(t *testing.T) {
	t.Parallel()
	loginIDs := loginid.DefaultSettings()
	codec, err := newCodec()
	if err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, func(rt *rapid.T) {
		r := &run{Target: Target{LoginIDs: &loginIDs}, started: time.Unix(0, 0), codec: codec, seen: newClaimFilter()}
		rows := rapid.IntRange(0, 60).Draw(rt, "rows")
		for range rows {
			d := &draft{run: r}
			for _, kind := range []store.IdentityType{store.ByEmail, store.ByPhone} {
				d.addIdentity(store.Identity{Type: kind, Key: fmt.Sprint(kind, "\n", rapid.IntRange(0, 200).Draw(rt, "key"))})
			}
			if err := r.add(t.Context(), d); err != nil {
				rt.Fatal(err)
			}
		}
		lastRowWith, taken := map[string]int{}, map[int]bool{}
		err := r.drainQueue(rapid.IntRange(1, 8).Draw(rt, "stripe"), func(row []byte) error {
			c, err := codec.unpack(row)
			for _, identity := range c.User.Identities {
				if lastRowWith[identity.Key] >= c.At.Row {
					rt.Fatalf("row %d came after row %d", c.At.Row, lastRowWith[identity.Key])
				}
				lastRowWith[identity.Key], taken[c.At.Row] = c.At.Row, true
			}
			return err
		})
		if err != nil || len(taken) != rows {
			rt.Fatalf("got %d of %d rows: %v", len(taken), rows, err)
		}
	})
}
