package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"authflow/internal/account"
	"authflow/internal/tenant"
	"authflow/internal/text/password"
	"authflow/internal/text/textfile"
	"authflow/internal/wire/shape"
)

func (a *app) usersCreateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "create [LOGIN_ID]", Short: "Create a user", Args: cobra.MaximumNArgs(1),
		Example: "  authflow users create jo@example.com --email-verified --group staff --password-stdin < password.txt",
	}
	readPatch, readPassword, asJSON := patchFlags(cmd), a.passwordFlags(cmd), jsonFlag(cmd)
	return a.onTenant(cmd, func(ctx context.Context, t *tenant.Tenant, args []string) error {
		patch, patchErr := readPatch()
		secret, passwordErr := readPassword()
		if err := errors.Join(patchErr, passwordErr); err != nil {
			return err
		}
		for _, loginID := range args {
			field := fieldFor(&patch, loginID)
			if field.Set {
				return errors.New("the login ID is given twice, as an argument and as a flag")
			}
			*field = account.To(loginID)
		}
		user, err := t.Accounts.Create(ctx, account.NewUser{Patch: patch, Password: secret}, commandLine())
		if err != nil {
			return explained(err)
		}
		return a.printUser(user, *asJSON)
	})
}

// fieldFor tells the type of a login ID by its look.
func fieldFor(patch *account.Patch, loginID string) *account.Optional[string] {
	switch {
	case strings.Contains(loginID, "@"):
		return &patch.Email
	case strings.HasPrefix(strings.TrimLeft(loginID, " ("), "+"):
		return &patch.Phone
	default:
		return &patch.Username
	}
}

func (a *app) usersUpdateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "update USER", Short: "Change a user's login IDs, profile or groups; an empty value removes",
		Example: "  authflow users update jo@example.com --group admins --remove-group trial --set locale=de",
	}
	readPatch := patchFlags(cmd)
	removeGroups := cmd.Flags().StringSlice("remove-group", nil, "take the user out of a `GROUP`")
	return a.changeUser(cmd, func(m *account.Manager, ctx context.Context) (*account.Result, error) {
		patch, err := readPatch()
		if err != nil {
			return nil, err
		}
		patch.RemoveGroups = *removeGroups
		return m.Update(ctx, patch)
	})
}

func (a *app) usersSetPasswordCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "set-password USER", Short: "Replace a user's password, and end their sessions"}
	readPassword := a.passwordFlags(cmd)
	cmd.MarkFlagsOneRequired("password", "password-stdin", "password-hash")
	return a.changeUser(cmd, func(m *account.Manager, ctx context.Context) (*account.Result, error) {
		secret, err := readPassword()
		if err != nil {
			return nil, err
		}
		return m.SetPassword(ctx, secret)
	})
}

// patchFlags adds the flags that describe a user, and returns their reader.
func patchFlags(cmd *cobra.Command) func() (account.Patch, error) {
	var p account.Patch
	flags := cmd.Flags()
	flags.StringVar(&p.Email.Value, "email", "", "the email `ADDRESS`")
	flags.BoolVar(&p.EmailVerified.Value, "email-verified", false, "the address is known to be the user's")
	flags.StringVar(&p.Phone.Value, "phone", "", "the phone `NUMBER`, with + and its country code")
	flags.BoolVar(&p.PhoneVerified.Value, "phone-verified", false, "the number is known to be the user's")
	flags.StringVar(&p.Username.Value, "username", "", "the `USERNAME`")
	flags.StringSliceVar(&p.AddGroups, "group", nil, "put the user in a `GROUP`")
	name := flags.String("name", "", "the full `NAME`")
	claims := flags.StringArray("set", nil, "a standard claim, as `CLAIM=TEXT`, such as locale=de or address/country=DE")
	custom := flags.StringArray("custom", nil, "a custom attribute, as `NAME=VALUE`; a value that is JSON is kept as JSON")

	return func() (_ account.Patch, err error) {
		p.Email.Set, p.EmailVerified.Set = flags.Changed("email"), flags.Changed("email-verified")
		p.Phone.Set, p.PhoneVerified.Set = flags.Changed("phone"), flags.Changed("phone-verified")
		p.Username.Set = flags.Changed("username")
		if flags.Changed("name") {
			*claims = append(*claims, "name="+*name)
		}
		if p.Profile, err = objectOf(*claims, func(string) bool { return false }); err != nil {
			return p, err
		}
		p.Custom, err = objectOf(*custom, func(value string) bool { return json.Valid([]byte(value)) })
		return p, err
	}
}

// objectOf reads NAME=VALUE pairs. An empty value is null.
func objectOf(pairs []string, isJSON func(string) bool) (shape.Object, error) {
	object := shape.Object{}
	for _, pair := range pairs {
		switch name, value, ok := strings.Cut(pair, "="); {
		case !ok || name == "":
			return nil, fmt.Errorf("%q is not NAME=VALUE", pair)
		case value == "":
			object[name] = json.RawMessage("null")
		case isJSON(value):
			object[name] = json.RawMessage(strings.TrimSpace(value))
		default:
			object[name], _ = json.Marshal(value) // A string always marshals.
		}
	}
	return object, nil
}

// passwordFlags adds the ways to give a password, and returns their reader.
func (a *app) passwordFlags(cmd *cobra.Command) func() (account.Password, error) {
	var p account.Password
	flags := cmd.Flags()
	flags.StringVar(&p.Text, "password", "", "the `PASSWORD`, which others on this machine can see; prefer --password-stdin")
	flags.StringVar(&p.Hash, "password-hash", "", "a `HASH` in bcrypt, Argon2, PBKDF2 or scrypt")
	flags.BoolVar(&p.MustChange, "must-change", false, "make the user choose another password at the next login")
	fromStdin := flags.Bool("password-stdin", false, "read the password from standard input")
	cmd.MarkFlagsMutuallyExclusive("password", "password-stdin", "password-hash")

	return func() (account.Password, error) {
		if !*fromStdin {
			return p, nil
		}
		// Reading past the limit lets a longer password be refused, not cut.
		text, err := io.ReadAll(io.LimitReader(textfile.NewReader(a.Stdin), 2*password.MaxBytes))
		p.Text = strings.TrimRight(string(text), "\r\n")
		if err == nil && (p.Text == "" || strings.Contains(p.Text, "\n")) {
			err = errors.New("standard input must hold the password, on one line")
		}
		return p, err
	}
}
