package cli

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"authflow/internal/account"
	"authflow/internal/config"
	"authflow/internal/tenant"
	"authflow/internal/wire/fault"
	"authflow/store"
)

// linkLifetime is short, since what a server prints is often kept.
const linkLifetime = time.Hour

func (a *app) consoleCommand() *cobra.Command {
	return group("console", "Get into the console", a.consoleLinkCommand())
}

func (a *app) consoleLinkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "link [USER]", Short: "Print a one-time link that makes an administrator", Args: cobra.MaximumNArgs(1),
		Long: "Print a link that makes an administrator. It works once, within an hour.\n" +
			"A USER is an ID, an email address, a phone number or a username. With none, the link is for whoever opens it.",
	}
	return a.onTenant(cmd, func(ctx context.Context, t *tenant.Tenant, args []string) (err error) {
		terms := account.LinkTerms{Lifetime: linkLifetime}
		if len(args) == 1 {
			terms.User, err = t.Accounts.Find(ctx, args[0])
		}
		if fault.Is(err, fault.UserNotFound) {
			return fmt.Errorf("user not found: tenant %s has no %q; with no USER, the link can make a new one", t.ID, args[0])
		} else if err != nil {
			return err
		}
		link, err := t.Accounts.AdministratorLink(ctx, terms, commandLine())
		if err != nil {
			return explained(err)
		}
		fmt.Fprintln(a.Stderr, "This link makes an administrator. It works once, within an hour:")
		fmt.Fprintln(a.Stdout, link.URL)
		return nil
	})
}

// consoleGreeting says how to get into the console. Only an installation with no users at all gets a
// link unasked: one that is in use has no reason to expect a secret in its output.
func (n *node) consoleGreeting(ctx context.Context) string {
	const hint = "The console has no administrator; `authflow console link` makes one.\n"
	top, err := n.installation.Tenant(tenant.DefaultID)
	if err != nil {
		return hint
	}
	var administrators []*store.User
	if administrators, err = top.Store.Administrators(ctx); err != nil || len(administrators) > 0 {
		return "The console is at " + top.BaseURL + "/console\n"
	}
	if inUse, err := n.installation.DB.TenantsWithUsers(ctx); err != nil || len(inUse) > 0 || n.fitness.verdict() != nil {
		return hint
	}
	link, err := top.Accounts.AdministratorLink(ctx, account.LinkTerms{Lifetime: linkLifetime, First: true}, commandLine())
	if err != nil {
		return hint
	}
	return "To become its administrator, open this link within an hour:\n  " + link.URL + "\n"
}

// recommend names the safer settings that are no defaults, since each could break a program.
func (a *app) recommend(cfg *config.Config) {
	for i, r := range cfg.Tenants[0].Settings.Recommendations() {
		if i == 0 {
			fmt.Fprintln(a.Stdout, "Recommended, here or in the console:")
		}
		fmt.Fprintf(a.Stdout, "  %s\n    %s\n", r.How, r.Why)
	}
}
