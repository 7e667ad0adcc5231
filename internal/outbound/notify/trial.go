package notify

import (
	"context"
	"fmt"

	"authflow/crypto"
)

// trial is the kind of message that Try sends. Its code opens nothing; it is there because
// WhatsApp's templates, and many an SMS webhook, carry nothing else.
const trial Kind = "trial"

// Try sends a test message as any other would go, and returns what the service answered. That may
// be set beside an error. It is for an administrator's eyes, and not for logs.
func (s *Sender) Try(ctx context.Context, channel Channel, to string, languages ...string) (answer string, err error) {
	if !s.settings.Delivers(channel) {
		return "", errNoDelivery(channel)
	}
	code := crypto.Digits([32]byte(crypto.Random(32)), 6)
	return s.deliver(ctx, Message{Kind: trial, Channel: channel, To: to, Code: code, Languages: languages})
}

func errNoDelivery(channel Channel) error {
	return fmt.Errorf("no delivery is configured; set %s", channel.SettingKey())
}
