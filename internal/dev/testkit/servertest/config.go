package servertest

import (
	"fmt"
	"os"

	"go.yaml.in/yaml/v3"

	"authflow/internal/dev/testkit/gatewaytest"
)

const baseConfig = `
data_dir: %q
http: {listen: "127.0.0.1:0"}
log: {level: debug}
smtp: {host: %q, port: %d, tls: none, sender: authflow@example.com}
sms: {webhook: {url: %q, secret: %q}}
authenticator: {password: {argon2: {memory_kib: 64, iterations: 1}}}
`

// Configure writes the configuration file, as Start does. A running node does not see it until Hangup.
func (s *Site) Configure(overrides string) {
	s.t.Helper()
	var base, own yaml.Node
	text := fmt.Sprintf(baseConfig, s.DataDir, s.Mail.Host, s.Mail.Port, s.Gateway.WebhookURL, gatewaytest.WebhookSecret)
	s.must(yaml.Unmarshal([]byte(text), &base))
	s.must(yaml.Unmarshal([]byte(overrides), &own))
	if len(own.Content) > 0 {
		layOver(base.Content[0], own.Content[0])
	}
	merged, err := yaml.Marshal(&base)
	s.must(err)
	s.must(os.WriteFile(s.ConfigPath, merged, 0o600))
}

// layOver merges sections key by key, even one that is given twice, and replaces anything else.
func layOver(base, own *yaml.Node) {
	if base.Kind != yaml.MappingNode || own.Kind != yaml.MappingNode {
		*base = *own
		return
	}
	for i := 0; i < len(own.Content); i += 2 {
		if existing := valueOf(base, own.Content[i].Value); existing != nil {
			layOver(existing, own.Content[i+1])
		} else {
			base.Content = append(base.Content, own.Content[i], own.Content[i+1])
		}
	}
}

func valueOf(mapping *yaml.Node, key string) *yaml.Node {
	for i := 0; i < len(mapping.Content); i += 2 {
		if mapping.Content[i].Value == key {
			return mapping.Content[i+1]
		}
	}
	return nil
}

func (s *Site) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}
