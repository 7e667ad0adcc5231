package importer

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/google/uuid"

	"authflow/store"
)

// A batch is one transaction, for which a server on the same SQLite file must wait.
const (
	batchRows     = 500
	maxBatchBytes = 4 << 20
)

// writeQueue writes every row that waits.
func (r *run) writeQueue(ctx context.Context) error {
	var batch []*candidate
	size := 0
	err := r.drainQueue(stripeRows, func(value []byte) error {
		c, err := r.codec.unpack(value)
		if err != nil {
			return err
		}
		c.name()
		r.settleDates(c)
		if r.realmVerifiesEmail {
			r.requireProof(&c.User, store.ByEmail)
		}
		if batch, size = append(batch, c), size+len(value); len(batch) < batchRows && size < maxBatchBytes {
			return nil
		}
		full := batch
		batch, size = nil, 0
		return r.flush(ctx, full)
	})
	if err != nil || len(batch) == 0 {
		return err
	}
	return r.flush(ctx, batch)
}

// name gives an ID to a user who came without. Made this late, IDs rise in the order of writing.
func (c *candidate) name() {
	if c.User.ID == "" {
		c.User.ID = uuid.Must(uuid.NewV7()).String()
	}
	if c.Half != "" {
		c.Records = append(c.Records, store.Record{Name: c.Half, Data: []byte(c.User.ID)})
	}
}

// flush writes a batch, and counts its rows once that is durable.
func (r *run) flush(ctx context.Context, batch []*candidate) error {
	destination := r.Store
	if r.rehearsal != nil {
		destination = r.rehearsal.store
	} else if err := r.rest(ctx); err != nil {
		return err
	}
	began, outcomes := r.Now(), make([]outcome, len(batch))
	err := destination.Write(ctx, func(tx *store.Tx) (err error) {
		for i, c := range batch {
			if outcomes[i], err = r.write(ctx, tx, c); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("write the users: %w", err)
	}
	// Another process can only poll for SQLite's lock, so it must find it free for a while after each batch.
	ended := r.Now()
	r.restUntil = ended.Add(min(ended.Sub(began)/8, time.Second))
	for i, c := range batch {
		if err := r.count(c.At, outcomes[i]); err != nil {
			return err
		}
	}
	r.showProgress()
	return nil
}

func (r *run) rest(ctx context.Context) error {
	select {
	case <-time.After(r.restUntil.Sub(r.Now())):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (r *run) showProgress() {
	if r.options.Progress != nil {
		r.options.Progress(r.summary)
	}
}

// count adds a row to the summary, and keeps its reports until all can be given in the file's order.
func (r *run) count(at place, o outcome) error {
	r.summary.Rows++
	var reports []error
	switch o.verdict {
	case imported:
		r.summary.Imported++
	case completed:
		r.summary.Completed++
	case skipped:
		r.summary.Skipped++
	case failed:
		r.summary.Failed++
		reports = append(reports, o.fault)
	}
	for _, warning := range o.warnings {
		r.summary.Warnings++
		reports = append(reports, warning)
	}
	for _, report := range reports {
		value, _ := json.Marshal(Report{Line: at.Line, Message: report.Error()}) // A number and a string always can be.
		if err := r.reports.add(fmt.Sprintf("%012d", at.Row), value); err != nil {
			return err
		}
	}
	return nil
}
