package store

import (
	"context"
	"database/sql"
	"errors"
	"time"
)

const (
	// A group takes no more members once it is this old, which bounds the wait of its first.
	maxGroupAge = 10 * time.Millisecond
	// queueTimeout is how long a write waits for those ahead of it in this process.
	queueTimeout = 2 * lockTimeout
)

// groupWriter lets waiting writers share one transaction, and so one flush to disk. They take turns
// on the connection, each in its own goroutine. One that ends its turn hands the open transaction
// to the next in line, or commits it for all if nobody waits.
type groupWriter struct {
	conn       *sql.Conn
	statements *preparedRunner
	// idle holds a token while no transaction is open.
	idle chan struct{}
	// handover is unbuffered, so a group only ever goes to a writer that has not given up.
	handover chan *group
}

// group is one transaction. err may be read once done is closed.
type group struct {
	began time.Time
	done  chan struct{}
	err   error
}

func newGroupWriter(conn *sql.Conn) *groupWriter {
	w := &groupWriter{
		conn:       conn,
		statements: &preparedRunner{on: conn},
		idle:       make(chan struct{}, 1),
		handover:   make(chan *group),
	}
	w.idle <- struct{}{}
	return w
}

func (w *groupWriter) write(ctx context.Context, change func(runner) error) error {
	var g *group
	var err error
	select {
	case <-w.idle:
		g, err = w.lead(ctx, change)
	case g = <-w.handover:
		err = w.follow(g, change)
	case <-time.After(queueTimeout):
		return unavailable(errors.New("timed out waiting for other writes"))
	case <-ctx.Done():
		return ctx.Err()
	}
	// Even a refusal waits, so that its caller can read the write that caused it.
	<-g.done
	if err != nil {
		return err
	}
	return g.err
}

// lead opens a group. Its first change needs no savepoint, as undoing the transaction undoes only that.
func (w *groupWriter) lead(ctx context.Context, change func(runner) error) (*group, error) {
	g := &group{done: make(chan struct{})}
	succeeded := false
	defer func() { // Deferred so as to survive a panic.
		if succeeded {
			w.pass(g)
		} else {
			w.abort(g, nil)
		}
	}()
	if err := whileBusy(ctx, func() error { return w.exec("BEGIN IMMEDIATE") }); err != nil {
		return g, explainSQLite(err)
	}
	g.began = time.Now()
	err := change(oneByOne{w.statements})
	succeeded = err == nil
	return g, err
}

// follow adds a change to a group, inside a savepoint.
func (w *groupWriter) follow(g *group, change func(runner) error) error {
	if err := w.exec("SAVEPOINT member"); err != nil {
		w.abort(g, err)
		return g.err
	}
	succeeded := false
	defer func() { // Deferred so as to survive a panic.
		if err := w.releaseSavepoint(succeeded); err != nil {
			w.abort(g, err)
		} else {
			w.pass(g)
		}
	}()
	err := change(oneByOne{w.statements})
	succeeded = err == nil
	return err
}

// releaseSavepoint fails if SQLite has undone the whole transaction, as it may on a full disk.
func (w *groupWriter) releaseSavepoint(keep bool) error {
	if !keep {
		if err := w.exec("ROLLBACK TO member"); err != nil {
			return err
		}
	}
	return w.exec("RELEASE member")
}

func (w *groupWriter) pass(g *group) {
	if time.Since(g.began) < maxGroupAge {
		select {
		case w.handover <- g:
			return
		default:
		}
	}
	if err := w.exec("COMMIT"); err != nil {
		w.abort(g, err)
		return
	}
	w.end(g)
}

// abort undoes a group. Its members get the cause, if there is one.
func (w *groupWriter) abort(g *group, cause error) {
	_ = w.exec("ROLLBACK") // It fails when nothing is left to undo.
	if cause != nil {
		g.err = unavailable(cause)
	}
	w.end(g)
}

func (w *groupWriter) end(g *group) {
	close(g.done)
	w.idle <- struct{}{}
}

func (w *groupWriter) exec(statement string) error {
	_, err := w.statements.ExecContext(context.Background(), statement)
	return err
}

// close waits for the open group, if any.
func (w *groupWriter) close() error {
	<-w.idle
	defer func() { w.idle <- struct{}{} }()
	return errors.Join(w.statements.close(), w.conn.Close())
}
