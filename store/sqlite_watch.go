package store

import (
	"context"
	"time"
)

const (
	pollInterval      = 200 * time.Millisecond
	keptAnnouncements = 1000
)

func (*sqliteBackend) announce(ctx context.Context, tx *session, t topic) error {
	if _, err := tx.exec(ctx, `INSERT INTO announcements (tenant, key) VALUES ($1, $2)`, t.tenant, t.key[:]); err != nil {
		return err
	}
	_, err := tx.exec(ctx, `DELETE FROM announcements WHERE serial <= last_insert_rowid() - $1`, keptAnnouncements)
	return err
}

// listen polls for the announcements of other processes while anyone watches.
func (b *sqliteBackend) listen(ctx context.Context, w *watchers) {
	var seen int64
	deliver := func(r row) error {
		var serial int64
		var tenant string
		var key []byte
		if err := r.Scan(&serial, &tenant, &key); err != nil {
			return err
		}
		if serial > seen+1 {
			w.wakeAll()
		}
		seen = serial
		w.wake(topic{tenant, Key(key)})
		return nil
	}
	for w.awaitAny(ctx) && pause(ctx, pollInterval) {
		// After a failure, the next poll starts from the same place.
		_ = eachRow(context.WithoutCancel(ctx), b.readers(), deliver,
			`SELECT serial, tenant, key FROM announcements WHERE serial > $1 ORDER BY serial`, seen)
	}
}
