package cli

import (
	"context"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"authflow/internal/account"
	"authflow/internal/tenant"
	"authflow/internal/wire/fault"
	"authflow/store"
)

const listPageSize = 500

func commandLine() account.Operator { return account.Operator{Via: "command"} }

func (a *app) usersCommand() *cobra.Command {
	users := group("users", "Manage users, also while the server runs",
		a.usersListCommand(), a.usersShowCommand(), addsUsers(a.usersCreateCommand()), a.usersUpdateCommand(),
		a.usersSetPasswordCommand(), a.usersDisableCommand(), a.usersDeleteCommand(),
		a.simpleChange("enable", "Let a disabled user sign in again", (*account.Manager).Enable),
		a.simpleChange("unlock", "Forget a user's wrong guesses", (*account.Manager).Unlock),
		a.simpleChange("end-sessions", "Sign a user out everywhere", (*account.Manager).EndSessions),
		a.simpleChange("reset-second-factors", "Remove a user's second factors and recovery codes", (*account.Manager).ResetSecondFactors),
		addsUsers(readsFile(a.usersImportCommand())), a.usersExportCommand(),
	)
	users.Long = users.Short + ".\nA USER is an ID, an email address, a phone number or a username."
	return users
}

func jsonFlag(cmd *cobra.Command) *bool { return cmd.Flags().Bool("json", false, "print JSON") }

// onUser makes cmd run on the user whom its argument names, and print the user whom run returns.
func (a *app) onUser(cmd *cobra.Command, run func(context.Context, *account.Manager, *store.User) (*store.User, error)) *cobra.Command {
	cmd.Args = needs("USER")
	asJSON := jsonFlag(cmd)
	return a.onTenant(cmd, func(ctx context.Context, t *tenant.Tenant, args []string) error {
		user, err := t.Accounts.Find(ctx, args[0])
		if fault.Is(err, fault.UserNotFound) {
			return fmt.Errorf("user not found: tenant %s has no %q", t.ID, args[0])
		}
		if err == nil {
			user, err = run(ctx, t.Accounts.Manage(user.ID, commandLine()), user)
		}
		if user == nil || err != nil {
			return explained(err)
		}
		return a.printUser(user, *asJSON)
	})
}

// changeUser is onUser for a change.
func (a *app) changeUser(cmd *cobra.Command, change func(*account.Manager, context.Context) (*account.Result, error)) *cobra.Command {
	return a.onUser(cmd, func(ctx context.Context, m *account.Manager, _ *store.User) (*store.User, error) {
		result, err := change(m, ctx)
		if err != nil {
			return nil, err
		}
		return result.User, nil
	})
}

func (a *app) simpleChange(name, short string, change func(*account.Manager, context.Context) (*account.Result, error)) *cobra.Command {
	return a.changeUser(&cobra.Command{Use: name + " USER", Short: short}, change)
}

func (a *app) usersShowCommand() *cobra.Command {
	return a.onUser(&cobra.Command{Use: "show USER", Short: "Print a user, without secrets"},
		func(_ context.Context, _ *account.Manager, user *store.User) (*store.User, error) { return user, nil })
}

func (a *app) usersDisableCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "disable USER", Short: "End a user's sessions and refuse new ones"}
	reason := cmd.Flags().String("reason", "", "`TEXT` that the user sees on trying to sign in")
	return a.changeUser(cmd, func(m *account.Manager, ctx context.Context) (*account.Result, error) { return m.Disable(ctx, *reason) })
}

func (a *app) usersDeleteCommand() *cobra.Command {
	return a.onUser(&cobra.Command{Use: "delete USER", Short: "Delete a user for good, and print what they were"},
		func(ctx context.Context, m *account.Manager, user *store.User) (*store.User, error) {
			return user, m.Delete(ctx)
		})
}

func (a *app) usersListCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List users in the order of their IDs", Args: cobra.NoArgs}
	search := cmd.Flags().String("search", "", "only users with `TEXT` in a login ID or name")
	group := cmd.Flags().String("group", "", "only the members of the group with this `NAME`")
	state := cmd.Flags().String("state", "", "only users in this `STATE`: enabled, disabled or unverified")
	after := cmd.Flags().String("after", "", "begin after the user with this `ID`")
	limit := cmd.Flags().Uint32("limit", 0, "stop after `N` users")
	asJSON := jsonFlag(cmd)
	return a.onTenant(cmd, func(ctx context.Context, t *tenant.Tenant, _ []string) error {
		left := math.MaxInt
		if *limit > 0 {
			left = int(*limit)
		}
		list := &userList{out: a.Stdout, asJSON: *asJSON}
		for query := (store.Query{Search: *search, Group: *group, State: store.UserState(*state), After: *after}); ; {
			query.Limit = min(left, listPageSize)
			page, err := t.Accounts.List(ctx, query)
			if err == nil {
				err = list.add(page.Users)
			}
			if err != nil {
				return err
			}
			if left -= len(page.Users); page.Next == "" || left == 0 {
				return list.end()
			}
			query.After = page.Next
		}
	})
}

// needs accepts exactly one argument, and names it if it is missing.
func needs(name string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("expected one %s and got %d; see %s --help", name, len(args), cmd.CommandPath())
		}
		return nil
	}
}
