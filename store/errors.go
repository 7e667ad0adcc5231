package store

import (
	"errors"
	"fmt"
)

var (
	// ErrNotFound means that there is no such user or record.
	ErrNotFound = errors.New("not found")
	// ErrUnavailable marks a failure that may pass: the database is down, locked for too long, or full.
	ErrUnavailable = errors.New("the database is unavailable")
	// ErrInvalidName refuses to write a user's ID or a record's name.
	ErrInvalidName = fmt.Errorf("must be 1 to %d bytes of UTF-8 without control characters", maxIndexedBytes)
	// ErrNewerSchema refuses a database that this release could damage.
	ErrNewerSchema = errors.New("it was written by a newer release of authflow; upgrade, or restore a backup")
	// ErrForeignDatabase refuses a file or schema that holds something else.
	ErrForeignDatabase = errors.New("it holds something other than an authflow database")
	// ErrNoDatabase means that OpenExisting found no file, or no tables.
	ErrNoDatabase = errors.New("it is missing or empty")
	// ErrNotEmpty refuses to copy into a database that is in use.
	ErrNotEmpty = errors.New("the target database is not empty")

	errClosed = unavailable(errors.New("it is closed"))
)

// ByID is the Type of a DuplicateError when the user's ID is what is taken.
const ByID IdentityType = "id"

// DuplicateError names an identity that is already taken in the tenant.
type DuplicateError struct {
	Type IdentityType
	Key  string
}

func (e *DuplicateError) Error() string {
	return fmt.Sprintf("%s %q is already taken", e.Type, e.Key)
}

// KeysMismatchError means that the database was first used with other keys.
type KeysMismatchError struct {
	// Recorded is the fingerprint in the database, and Offered the one it was compared with.
	Recorded, Offered string
}

func (e *KeysMismatchError) Error() string {
	return fmt.Sprintf("the database belongs with the keys %s, not %s", e.Recorded, e.Offered)
}

func unavailable(cause error) error { return fmt.Errorf("%w: %w", ErrUnavailable, cause) }
