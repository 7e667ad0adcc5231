package backup

import (
	"context"
	"errors"
	"fmt"
	"time"

	"authflow/internal/process/progress"
	"authflow/store"
)

// Move copies a SQLite database into an empty PostgreSQL one, settings and counters included, so that live
// tokens stay live and spent ones spent. It then moves the file into a new folder, which it
// returns, as two databases under the same keys would each allow a replay.
func Move(ctx context.Context, path, url string, now time.Time, meter *progress.Meter) (aside string, err error) {
	if len(present([]string{path})) == 0 {
		return "", fmt.Errorf("there is no SQLite database at %s", path)
	}
	if store.InUse(ctx, path) {
		return "", ErrInUse
	}
	from, err := store.OpenExisting(ctx, store.Options{Path: path})
	if err != nil {
		return "", err
	}
	to, err := store.Open(ctx, store.Options{URL: url})
	if err != nil {
		return "", errors.Join(err, from.Close())
	}
	defer meter.Clear()
	show := func(table string, done, total int64) {
		meter.Show(progress.Step{Stage: "Moving " + table, Done: done, Total: total})
	}
	if err := errors.Join(store.CopyReporting(ctx, from, to, show), from.Close(), to.Close()); err != nil {
		return "", err
	}
	return setAside(present(append(withLog(path), store.SettingsDir(path))), "before-move", now)
}
