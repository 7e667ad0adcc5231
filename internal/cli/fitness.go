package cli

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"sync/atomic"
	"time"

	"authflow/crypto"
	"authflow/store"
)

const fitnessTimeout = 3 * time.Second

// unfitError is a reason why a node must not serve, with its cure.
type unfitError string

func (e unfitError) Error() string { return string(e) }

const (
	errStaleKeys unfitError = "this node's keys are stale: they were revoked elsewhere; " +
		"copy keys.json from the node where that was done, or run `authflow keys rotate --revoke` and copy it from here"
	errOtherKeys unfitError = "the database no longer belongs with this node's keys; " +
		"put it back, or copy the keys.json that belongs with it and restart"
	errFileGone unfitError = "the SQLite file was moved, deleted or replaced while in use, so writes would be lost; " +
		"put it back, or stop the server and run `authflow restore`"
)

// fitness takes a node out of service while it would accept what was revoked, or lose what it writes.
type fitness struct {
	*Installation
	// file is the SQLite file that was opened, or nil.
	file  os.FileInfo
	unfit atomic.Pointer[unfitError]
	// missed is the last rotation that the node was warned to lack.
	missed atomic.Pointer[string]
}

func newFitness(in *Installation) *fitness {
	f := &fitness{Installation: in}
	if in.Config.DatabaseURL == "" {
		f.file, _ = os.Stat(in.Config.Database().Path) // It has just been opened.
	}
	return f
}

// verdict is the outcome of the last check that reached one.
func (f *fitness) verdict() error {
	if reason := f.unfit.Load(); reason != nil {
		return *reason
	}
	return nil
}

func (f *fitness) watch(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(fileCheckInterval):
			_ = f.check(ctx) // Requests meet the same outage, and report it.
		}
	}
}

// check returns why the node is not ready. A database that does not answer leaves the verdict as it is.
func (f *fitness) check(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, fitnessTimeout)
	defer cancel()
	err := f.examine(ctx)
	if reason, unfit := errors.AsType[unfitError](err); unfit {
		if before := f.unfit.Swap(&reason); before == nil || *before != reason {
			f.Log.Error("out of service", "error", reason)
		}
	} else if err == nil && f.unfit.Swap(nil) != nil {
		f.Log.Info("back in service")
	}
	return err
}

func (f *fitness) examine(ctx context.Context) error {
	if f.file != nil && !isFileAt(f.Config.Database().Path, f.file) {
		return errFileGone
	}
	latest, err := compareEditions(ctx, f.DB, f.Keyring)
	if !f.Keyring.Opens(latest) && latest.Epoch != "" {
		_, _ = f.reloadKeys() // The file may have come a moment ago. Its faults are reported elsewhere.
		latest, err = compareEditions(ctx, f.DB, f.Keyring)
	}
	if err == nil && !f.Keyring.Opens(latest) {
		if before := f.missed.Swap(&latest.Master); before == nil || *before != latest.Master {
			f.Log.Warn("another node has a key that this one lacks; copy its keys.json before that key is in use", "from", latest.MasterFrom)
		}
	}
	return err
}

// compareEditions returns the latest edition of the keys, which it records if that is the keyring's own.
func compareEditions(ctx context.Context, db *store.DB, keyring *crypto.Keyring) (crypto.Edition, error) {
	for {
		var latest crypto.Edition
		state, err := db.Keys(ctx)
		if err == nil && state.Edition != "" {
			err = json.Unmarshal([]byte(state.Edition), &latest)
		}
		if err != nil {
			return latest, err
		}
		if state.Fingerprint != keyring.Fingerprint() {
			return latest, errOtherKeys
		}
		own := keyring.Edition()
		switch {
		case own.Supersedes(latest):
		case own.Epoch != latest.Epoch:
			return latest, errStaleKeys
		default:
			return latest, nil
		}
		text, _ := json.Marshal(own) // It was read from JSON.
		if err := db.SwapKeysEdition(ctx, state.Edition, string(text)); err != nil {
			return latest, err
		}
	}
}
