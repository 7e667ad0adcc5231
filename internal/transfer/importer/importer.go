// Package importer moves users in from other products' exports, and out in our own.
//
// A file is cut into rows as it streams. The reader of its format turns each row into a draft of a
// user. Those that pass are queued on disk, and then written in batches in the order of their login
// IDs. A bad row is reported and costs no other row; a user who is already there is left alone, so
// an import can be run again. No report repeats a value from the file, beyond a word that shows its
// encoding, because a column that has slipped may hold a hash.
package importer

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"authflow/crypto"
	"authflow/internal/text/dates"
	"authflow/internal/text/loginid"
	"authflow/internal/text/textfile"
	"authflow/internal/transfer/workbook"
	"authflow/store"
)

// Format names the product that wrote a file, or the form of an export.
type Format string

// The formats. JSON, CSV and XLSX are also tables with ordinary column names, and the forms of an export.
const (
	Authflow Format = "authflow"
	Authgear Format = "authgear"
	Auth0    Format = "auth0"
	Firebase Format = "firebase"
	Keycloak Format = "keycloak"
	Supabase Format = "supabase"
	Django   Format = "django"
	CSV      Format = "csv"
	JSON     Format = "json"
	XLSX     Format = "xlsx"
)

// Formats returns what Options.Format may name.
func Formats() []Format {
	return []Format{Authflow, Authgear, Auth0, Firebase, Keycloak, Supabase, Django, CSV, JSON, XLSX}
}

// Target is the tenant that receives the users.
type Target struct {
	Store    *store.Store
	Keys     *crypto.Keys
	LoginIDs *loginid.Settings
	// ProviderAliases maps a provider's type to its configured alias. A type that is missing is its own alias.
	ProviderAliases map[string]string
	// EntraAliases holds each azureadv2 provider, and whether it serves many of Microsoft's tenants.
	EntraAliases map[string]bool
	// FirstFactors and SecondFactors are those that a login asks for.
	FirstFactors, SecondFactors []store.Method
	// Outdated, if set, hears that a row has ended all of a user's sessions but the one kept.
	Outdated func(ctx context.Context, tx *store.Tx, userID, kept string) error
	// ScratchDir holds the rows of a large file while they wait, as the system's own may be in memory.
	ScratchDir string
	Now        func() time.Time
}

// Options adjusts an import. The zero value detects the format and writes.
type Options struct {
	Format Format
	// DryRun gives the reports and the summary of a real run, and changes nothing.
	DryRun bool
	// Encoding names the code page of a file that has no byte order mark.
	Encoding string
	// Region is the country of phone numbers that lack its code. It defaults to the tenant's.
	Region string
	// DateOrder is dmy or mdy, for dates such as 03/04/2024.
	DateOrder string
	// Sheet names the sheet of a workbook.
	Sheet    string
	Firebase FirebaseParams
	// Progress is called every few hundred rows, as they are read and again as they are written.
	Progress func(Summary)
	// BadRow is called at the end, in the file's order, for each failure and each warning.
	BadRow func(Report)
}

// Warning is a report on a row that did not fail.
type Warning string //nolint:errname // Nothing failed.

func (w Warning) Error() string { return "warning: " + string(w) }

// Summary counts an import's rows. Each is imported, completed, skipped or failed.
type Summary struct {
	Format Format `json:"format,omitempty"`
	// Read runs ahead of Rows by those that wait to be written.
	Read int `json:"-"`
	// Writing is set once the whole file has been read.
	Writing  bool `json:"-"`
	Rows     int  `json:"rows"`
	Imported int  `json:"imported"`
	// Completed rows added the other half to a user from one of Auth0's two files.
	Completed int `json:"completed"`
	// Skipped rows are known users, or not live users at all.
	Skipped  int `json:"skipped"`
	Failed   int `json:"failed"`
	Warnings int `json:"warnings"`
	// Notes concern the whole file, such as second factors that it cannot hold. They must be shown.
	Notes []string `json:"notes,omitempty"`
	// Reports are the first maxReports of those given to Options.BadRow.
	Reports []Report `json:"reports,omitempty"`
	// Causes count every report.
	Causes []Cause `json:"causes,omitempty"`
}

// maxRowBytes bounds the memory that one row can take.
const maxRowBytes = 1 << 20

// run is one import in progress.
type run struct {
	Target
	options Options
	// Of file and book, one is set.
	file           *textfile.Reader
	book           *workbook.Book
	region         string
	dateOrder      dates.Order
	firebase       *crypto.FirebaseParams
	started        time.Time
	summary        Summary
	queue, reports sorter
	codec          *codec
	seen           claimFilter
	// withSecondKey counts the queued rows that have an ID or a second login ID.
	withSecondKey int
	// What only the whole file can tell.
	ordersSeen                             map[dates.Order]bool
	samples                                []string
	realmVerifiesEmail, hasFirebaseFactors bool
	// restUntil is when the next batch may be written.
	restUntil time.Time
	// rehearsal takes the writes of a dry run.
	rehearsal *rehearsal
}

// Import reads users from r into the target. An error means that it stopped early; the summary then
// counts what was done, and running it again is safe.
func Import(ctx context.Context, r io.Reader, target Target, options Options) (Summary, error) {
	if options.Format != "" && !slices.Contains(Formats(), options.Format) {
		return Summary{}, fmt.Errorf("the format %q is not one of %v", options.Format, Formats())
	}
	firebase, firebaseErr := options.Firebase.decode()
	region, regionErr := phoneRegion(options.Region, target.LoginIDs)
	order, orderErr := dateOrder(options.DateOrder)
	codec, err := newCodec()
	err = errors.Join(firebaseErr, regionErr, orderErr, err)
	if err != nil {
		return Summary{}, err
	}
	job := &run{
		Target: target, options: options, firebase: firebase, started: target.Now().UTC(), summary: Summary{Format: options.Format},
		queue: sorter{dir: target.ScratchDir}, reports: sorter{dir: target.ScratchDir}, seen: newClaimFilter(),
		codec: codec, region: region, dateOrder: order, ordersSeen: map[dates.Order]bool{},
	}
	defer job.queue.close()
	defer job.reports.close()
	if options.DryRun {
		if job.rehearsal, err = newRehearsal(ctx); err != nil {
			return Summary{}, fmt.Errorf("prepare the dry run: %w", err)
		}
		defer job.rehearsal.close()
	}

	err = job.read(ctx, bufio.NewReader(r))
	job.noteGuess()
	job.summary.Writing = true
	// The rows before a break in the file are good.
	if ctx.Err() == nil || err == nil {
		err = errors.Join(err, job.writeQueue(ctx))
	}
	err = errors.Join(err, job.giveReports())
	if err == nil && job.summary.Rows == 0 {
		job.note("the file holds no users")
	}
	return job.summary, err
}

func (r *run) read(ctx context.Context, raw *bufio.Reader) error {
	magic, err := raw.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	switch start := string(magic); {
	case start == "PK\x03\x04":
		return r.readWorkbook(ctx, raw)
	case start == "\xd0\xcf\x11\xe0":
		return errors.New("the file is an .xls workbook, or one with a password; save it as .xlsx with none, or as CSV")
	case strings.HasPrefix(start, "\x1f\x8b"):
		return errors.New("the file is a gzip archive; unpack it, as in: gunzip -c FILE | authflow users import -")
	case r.options.Sheet != "":
		return errors.New("a sheet is named, but the file is not a workbook")
	}
	if r.file, err = textfile.NewReaderIn(raw, r.options.Encoding); err != nil {
		return err
	}
	text := bufio.NewReaderSize(r.file, 64<<10)
	sample, err := text.Peek(text.Size())
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	start := strings.TrimSpace(string(sample))
	switch {
	case start == "":
		return nil
	case r.options.Format != CSV && looksLikeJSON(start):
		return r.readJSON(ctx, text)
	default:
		return r.readTable(ctx, text)
	}
}

// looksLikeJSON tells an array from a table whose title is in brackets.
func looksLikeJSON(start string) bool {
	inside := strings.TrimSpace(strings.TrimPrefix(start, "["))
	return inside == "" || strings.ContainsAny(inside[:1], "{]")
}

// note adds a remark on the whole file, once.
func (r *run) note(text string) {
	const maxNotes = 50
	if len(r.summary.Notes) < maxNotes && !slices.Contains(r.summary.Notes, text) {
		r.summary.Notes = append(r.summary.Notes, text)
	}
}
