// Package validate is what a package needs to declare and check its own part of the configuration.
//
// A package exports a Settings struct with mapstructure tags, DefaultSettings, and a Check method
// that notes every fault under its full key, so that an operator sees them all at once.
package validate

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
)

// Secret is a value that must stay out of logs. Any key of this type can also be read from a
// file, named by the same key with _file appended.
type Secret string

// JSON is a setting that holds a document of another standard, given as text or as a section.
type JSON string

const redacted = "[secret]"

// String hides the value from fmt.
func (Secret) String() string { return redacted }

// LogValue hides the value from slog.
func (Secret) LogValue() slog.Value { return slog.StringValue(redacted) }

// Fault is one thing wrong with the configuration.
type Fault struct { //nolint:errname // The manual and the messages call it a fault.
	// Key is the full path, such as oauth.clients[0].redirect_uris.
	Key     string
	Problem string
}

func (f Fault) Error() string { return f.Key + ": " + f.Problem }

// Faults collects what is wrong.
type Faults []Fault

// Addf notes a fault under its key.
func (f *Faults) Addf(key, format string, args ...any) {
	*f = append(*f, Fault{Key: key, Problem: fmt.Sprintf(format, args...)})
}

// Err returns all faults, one to a line, or nil.
func (f *Faults) Err() error {
	errs := make([]error, len(*f))
	for i, fault := range *f {
		errs[i] = fault
	}
	return errors.Join(errs...)
}

// OneOf notes a fault unless value is among the allowed, and reports whether it is.
func OneOf[T ~string](f *Faults, key string, value T, allowed ...T) bool {
	if slices.Contains(allowed, value) {
		return true
	}
	names := make([]string, len(allowed))
	for i, name := range allowed {
		names[i] = string(name)
	}
	f.Addf(key, "%q is not one of %s", value, strings.Join(names, ", "))
	return false
}

// Warnings collects what is allowed, but is likely not what the operator means. None stops a start.
type Warnings []Fault

// Addf notes a warning under its key.
func (w *Warnings) Addf(key, format string, args ...any) { (*Faults)(w).Addf(key, format, args...) }

// Groups notes the names that no user's group can have.
func Groups(f *Faults, key string, names []string) {
	for _, name := range names {
		if name == "" || name != strings.TrimSpace(name) || strings.Contains(name, ",") {
			f.Addf(key, "%q is no group's name; list each group by itself, as in [admins, ops]", name)
		}
	}
}
