package convert

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"authflow/internal/config"
)

// readSecrets returns the data of each entry of an authgear.secrets.yaml, by its key.
func readSecrets(text []byte) (map[string]place, error) {
	if text == nil {
		return map[string]place{}, nil
	}
	parsed, err := config.ParseYAML(text)
	if err != nil {
		return nil, fmt.Errorf("the secrets are not valid YAML: %w", err)
	}
	secrets := map[string]place{}
	if parsed != nil {
		for _, entry := range (place{node: flatten(parsed)}).child("secrets").items() {
			secrets[entry.child("key").text()] = entry.child("data")
		}
	}
	if len(secrets) == 0 {
		return nil, errors.New("the file given as --secrets has no list named secrets; give authgear.secrets.yaml")
	}
	return secrets, nil
}

// carrySecrets adds the secrets that the kept settings need, or says where they are.
func (r *Result) carrySecrets(root place, secrets map[string]place) {
	carry := func(key, name, value string) {
		if value != "" {
			root.put(key, &yaml.Node{Kind: yaml.ScalarNode, Style: yaml.DoubleQuotedStyle, Value: value})
		} else if root.at(key).isBlank() {
			r.ToDo = append(r.ToDo, key+": is the secret "+name+" of authgear.secrets.yaml; copy it, or give that file as --secrets")
		}
	}
	if len(root.at("hook.blocking_handlers").items()) > 0 {
		carry("hook.secret", "webhook", textOfKey(secrets["webhook"]))
	}
	if kind := root.at("bot_protection.provider.type").text(); kind != "" {
		var value string
		if held := secrets["bot_protection.provider"]; held.child("type").text() == kind {
			value = held.child("secret_key").text()
		}
		carry("bot_protection.provider.secret_key", "bot_protection.provider", value)
	}
}

// textOfKey returns the first symmetric key of a JWK set, or "" unless it is text that a configuration keeps as it is.
func textOfKey(set place) string {
	keys := set.child("keys").items()
	if len(keys) == 0 {
		return ""
	}
	raw, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(keys[0].child("k").text(), "="))
	if text := string(raw); err == nil && utf8.Valid(raw) && text == strings.TrimSpace(text) && !strings.ContainsFunc(text, unicode.IsControl) {
		return text
	}
	return ""
}
