// Package convert turns an authgear.yaml into a configuration.
//
// Most sections keep Authgear's keys, so a conversion is mostly a pruning: a few rules respell what
// differs, and then every key that package config does not know is dropped. Nothing is dropped in
// silence, and the result is loaded to find what the operator must still add.
package convert

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"authflow/internal/config"
)

// Omission is something in the file that the configuration lacks.
type Omission struct {
	Line        int
	Key, Reason string
}

// Result is a converted configuration.
type Result struct {
	YAML []byte
	// LeftOut is in the order of the file.
	LeftOut []Omission
	// ToDo is what the operator must add or look at before starting.
	ToDo []string
}

// Authgear converts the text of an authgear.yaml.
func Authgear(text []byte) (*Result, error) { return WithSecrets(text, nil) }

// WithSecrets is Authgear with the text of an authgear.secrets.yaml, which may be nil.
func WithSecrets(text, secretsText []byte) (*Result, error) {
	secrets, err := readSecrets(secretsText)
	if err != nil {
		return nil, err
	}
	parsed, err := config.ParseYAML(text)
	if err != nil {
		return nil, fmt.Errorf("not valid YAML: %w", err)
	}
	if parsed == nil {
		return nil, errNothingKnown
	}
	r, root := &Result{}, place{node: flatten(parsed)}
	if root.child("secrets").exists() {
		return nil, errors.New("this is the secrets file; convert authgear.yaml, and give this one as --secrets")
	}
	r.respell(root)
	if r.prune(root, nil); len(root.node.Content) == 0 {
		return nil, errNothingKnown
	}
	keepDefaults(root)
	r.carrySecrets(root, secrets)
	slices.SortStableFunc(r.LeftOut, func(a, b Omission) int { return a.Line - b.Line })

	var out bytes.Buffer
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	if err := errors.Join(encoder.Encode(root.node), encoder.Close()); err != nil {
		return nil, err
	}
	r.YAML = out.Bytes()
	_, err = config.Load(config.Source{Text: r.YAML})
	if faulty, ok := errors.AsType[*config.Error](err); ok {
		for _, fault := range faulty.Faults {
			if !slices.ContainsFunc(r.ToDo, func(told string) bool { return strings.HasPrefix(told, fault.Key+": is the secret") }) {
				r.ToDo = append(r.ToDo, fault.Error())
			}
		}
	} else if err != nil {
		return nil, err
	}
	return r, nil
}

var errNothingKnown = errors.New("it holds none of the settings of an authgear.yaml")

// prune drops the keys that are unknown under a path, and the sections that are left with none.
func (r *Result) prune(p place, path []string) {
	for _, item := range p.items() {
		r.prune(item, path)
	}
	for _, name := range p.keys() {
		child, childPath := p.child(name), append(slices.Clip(path), name)
		if !config.Knows(childPath) {
			r.leaveOut(child, reasonFor(child.key))
			continue
		}
		if r.prune(child, childPath); child.node.Kind == yaml.MappingNode && len(child.node.Content) == 0 {
			child.remove()
		}
	}
}

func (r *Result) leaveOut(p place, reason string) {
	p.remove()
	// An alias brings the same line up again.
	if omission := (Omission{p.node.Line, p.key, reason}); !slices.Contains(r.LeftOut, omission) {
		r.LeftOut = append(r.LeftOut, omission)
	}
}

// Report puts the two lists into words.
func (r *Result) Report() string {
	var text strings.Builder
	if len(r.LeftOut) > 0 {
		text.WriteString("Left out:\n")
	}
	for _, o := range r.LeftOut {
		fmt.Fprintf(&text, "  line %d, %s: %s\n", o.Line, o.Key, o.Reason)
	}
	if len(r.ToDo) > 0 {
		fmt.Fprintf(&text, "To do before starting:\n  %s\n", strings.Join(r.ToDo, "\n  "))
	}
	return text.String()
}
