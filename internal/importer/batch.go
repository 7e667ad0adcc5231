package importer

import (
	"context"
	"errors"
	"fmt"
	"time"

	"authflow/store"
)

// A batch is one transaction, for which a server on the same SQLite file must wait.
const (
	batchRows     = 500
	maxBatchBytes = 4 << 20
)

func (r *run) add(ctx context.Context, d *draft, size int) error {
	if errors.Is(d.err, ErrFirebaseParams) {
		return fmt.Errorf("line %d: %w", d.line, d.err)
	}
	d.finish()
	r.batch, r.batchBytes = append(r.batch, d), r.batchBytes+size
	if len(r.batch) < batchRows && r.batchBytes < maxBatchBytes {
		return nil
	}
	began := r.Now()
	if err := r.flush(ctx); err != nil || r.options.DryRun {
		return err
	}
	// Another process can only poll for SQLite's lock, so it must find it free a good part of the time.
	select {
	case <-time.After(min(r.Now().Sub(began)/4, time.Second)):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// flush writes the batch, and counts and reports its rows once that is durable.
func (r *run) flush(ctx context.Context) error {
	batch := r.batch
	r.batch, r.batchBytes = nil, 0
	if len(batch) == 0 {
		return nil
	}
	destination := r.Store
	if r.rehearsal != nil {
		destination = r.rehearsal.store
	}
	outcomes := make([]outcome, len(batch))
	err := destination.Write(ctx, func(tx *store.Tx) (err error) {
		for i, d := range batch {
			if outcomes[i], err = r.write(ctx, tx, d); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("write the users from line %d on: %w", batch[0].line, err)
	}
	for i, d := range batch {
		r.count(d, outcomes[i])
	}
	if r.options.Progress != nil {
		r.options.Progress(r.summary)
	}
	return nil
}

func (r *run) count(d *draft, o outcome) {
	r.summary.Rows++
	switch o.verdict {
	case imported:
		r.summary.Imported++
	case completed:
		r.summary.Completed++
	case skipped:
		r.summary.Skipped++
	case failed:
		r.summary.Failed++
		r.report(d.line, o.fault)
	}
	for _, warning := range o.warnings {
		r.summary.Warnings++
		r.report(d.line, warning)
	}
}

func (r *run) report(line int, err error) {
	if len(r.summary.Reports) < maxReports {
		r.summary.Reports = append(r.summary.Reports, Report{Line: line, Message: err.Error()})
	}
	if r.options.BadRow != nil {
		r.options.BadRow(line, err)
	}
}
