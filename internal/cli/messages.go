package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"authflow/internal/config"
	"authflow/internal/outbound/notify"
	"authflow/internal/tenant"
	"authflow/internal/text/loginid"
)

func (a *app) messagesCommand() *cobra.Command {
	return group("messages", "Work with mail, SMS and WhatsApp", a.messagesTestCommand())
}

// messagesTestCommand needs no database, so that it can run before the first start.
func (a *app) messagesTestCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "test ADDRESS",
		Short: "Send a test message to an email address or phone number, and print what the service answered",
		Args:  cobra.MinimumNArgs(1),
	}
	id := cmd.Flags().String("tenant", tenant.DefaultID, "the `ID` of the tenant")
	chosen := cmd.Flags().String("channel", "", "email, sms or whatsapp (default email or sms, by the address)")
	language := cmd.Flags().String("language", "en", "the message's language `TAG`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := config.Load(a.configSource())
		if err != nil {
			return err
		}
		cfg = a.withManaged(cmd.Context(), cfg)
		i := slices.IndexFunc(cfg.Tenants, func(t tenant.Definition) bool { return t.ID == *id })
		if i < 0 {
			return fmt.Errorf("there is no tenant %q; `authflow config check` lists them", *id)
		}
		// A phone number that was not quoted arrives in pieces.
		channel, to, err := recipient(&cfg.Tenants[i].Settings.Flow.Identity.LoginID, strings.Join(args, " "), *chosen)
		if err != nil {
			return err
		}
		answer, err := cfg.Tenants[i].NewSender(nil).Try(cmd.Context(), channel, to, *language)
		if answer != "" {
			fmt.Fprintln(a.Stdout, "The service answered:", answer)
		}
		if err != nil {
			return fmt.Errorf("send by %s: %w", channel, err)
		}
		fmt.Fprintf(a.Stdout, "It took the %s message for %s. Check that it arrives.\n", channel, to)
		return nil
	}
	return cmd
}

func recipient(rules *loginid.Settings, address, chosen string) (notify.Channel, string, error) {
	kind, example, channels := loginid.Phone, "+447400123456", []notify.Channel{notify.SMS, notify.WhatsApp}
	if !loginid.LooksLikePhone(address) {
		kind, example, channels = loginid.Email, "jo@example.com, or a number such as "+example, []notify.Channel{notify.Email}
	}
	id, err := rules.Parse(kind, address)
	if err != nil {
		return "", "", fmt.Errorf("%w; write it like %s", err, example)
	}
	channel := cmp.Or(notify.Channel(strings.ToLower(chosen)), channels[0])
	if !slices.Contains(channels, channel) {
		return "", "", fmt.Errorf("--channel %s does not reach %s; it must be one of %s", chosen, id.Value, channels)
	}
	return channel, id.Value, nil
}
