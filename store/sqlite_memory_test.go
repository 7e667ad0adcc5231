package store

import "testing"

func TestTheLimitOnSQLitesMemoryReachesOtherConnections(t *testing.T) {
	other := sqlitePool("/other", "memory", "", 1)
	defer other.Close()
	for _, want := range []int64{8 << 20, 0} {
		var got int64
		if err := LimitSQLiteMemory(t.Context(), want); err != nil {
			t.Fatal(err)
		}
		if err := other.QueryRowContext(t.Context(), "PRAGMA soft_heap_limit").Scan(&got); err != nil || got != want {
			t.Errorf("got %d, %v; want %d", got, err, want)
		}
	}
}
