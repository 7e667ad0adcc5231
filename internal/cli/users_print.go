package cli

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"authflow/internal/account"
	"authflow/internal/wire/fault"
	"authflow/store"
)

func printJSON(out io.Writer, value any) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

func newTable(out io.Writer) *tabwriter.Writer { return tabwriter.NewWriter(out, 0, 0, 2, ' ', 0) }

// printRow keeps what users typed from steering the terminal or faking a row.
func printRow(table io.Writer, cells ...string) {
	for i, cell := range cells {
		cells[i] = strings.Map(func(r rune) rune {
			if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
				return unicode.ReplacementChar
			}
			return r
		}, cmp.Or(cell, "-"))
	}
	fmt.Fprintln(table, strings.Join(cells, "\t"))
}

func (a *app) printUser(user *store.User, asJSON bool) error {
	v := account.ViewOf(user)
	if asJSON {
		return printJSON(a.Stdout, v)
	}
	table := newTable(a.Stdout)
	printRow(table, "id", v.ID)
	printRow(table, "status", words(status(&v), v.DisabledReason))
	printRow(table, "created", v.CreatedAt.Format(time.RFC3339))
	for _, i := range v.Identities {
		printRow(table, string(i.Type), words(i.Provider, i.Subject, i.Value, when(i.Verified, "(verified)")))
	}
	if profile, _ := json.Marshal(user.Profile); string(profile) != "{}" { // It was read from JSON.
		printRow(table, "profile", string(profile))
	}
	printRow(table, "groups", strings.Join(v.Groups, ", "))
	for _, held := range v.Authenticators {
		printRow(table, "authenticator", words(string(held.Method), held.Name, held.Target, when(held.MustChange, "(must be changed)")))
	}
	if v.RecoveryCodesLeft > 0 {
		printRow(table, "recovery codes", fmt.Sprint(v.RecoveryCodesLeft))
	}
	for _, consent := range v.Consents {
		printRow(table, "consent", consent.ClientID+": "+words(consent.Scopes...))
	}
	return table.Flush()
}

func status(v *account.View) string { return cmp.Or(when(v.Disabled, "disabled"), "active") }

func when(condition bool, word string) string {
	if condition {
		return word
	}
	return ""
}

func words(parts ...string) string {
	return strings.Join(strings.Fields(strings.Join(parts, " ")), " ")
}

// userList prints pages as they come, as one table or one JSON array, so that any number fits in memory.
type userList struct {
	out    io.Writer
	asJSON bool
	count  int
}

func (l *userList) add(users []account.View) error {
	out := bufio.NewWriter(l.out)
	table := newTable(out)
	for _, v := range users {
		if l.asJSON {
			line, err := json.Marshal(v)
			if err != nil {
				return err
			}
			fmt.Fprintf(out, "%s\n%s", cmp.Or(when(l.count > 0, ","), "["), line)
		} else {
			if l.count == 0 {
				printRow(table, "ID", "LOGIN IDS", "NAME", "GROUPS", "CREATED", "STATUS")
			}
			name := cmp.Or(v.Profile.Name, words(v.Profile.GivenName, v.Profile.FamilyName))
			printRow(table, v.ID, loginIDs(&v), name, strings.Join(v.Groups, ","), v.CreatedAt.Format(time.DateOnly), status(&v))
		}
		l.count++
	}
	return errors.Join(table.Flush(), out.Flush())
}

func loginIDs(v *account.View) string {
	var all []string
	for _, i := range v.Identities {
		all = append(all, when(i.Provider != "", i.Provider+":")+cmp.Or(i.Value, i.Subject))
	}
	return words(all...)
}

func (l *userList) end() (err error) {
	switch {
	case l.asJSON && l.count == 0:
		_, err = fmt.Fprintln(l.out, "[]")
	case l.asJSON:
		_, err = fmt.Fprintln(l.out, "\n]")
	case l.count == 0:
		_, err = fmt.Fprintln(l.out, "No users.")
	}
	return err
}

// explained adds the details that a client of the API would find beside the message.
func explained(err error) error {
	refusal, ok := errors.AsType[*fault.Error](err)
	if !ok || refusal.Info.Causes.Password == nil {
		return err
	}
	var broken []string
	for _, violation := range refusal.Info.Causes.Password {
		broken = append(broken, violation.Name)
	}
	return fmt.Errorf("%w: %s; see authenticator.password.policy", err, strings.Join(broken, ", "))
}
