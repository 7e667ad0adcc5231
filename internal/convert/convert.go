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

// Result is a converted configuration. Its lists hold one line each, which begins with a key.
type Result struct {
	YAML    []byte
	LeftOut []string
	// ToDo is what the operator must add or look at before starting.
	ToDo []string
}

// Authgear converts the text of an authgear.yaml.
func Authgear(text []byte) (*Result, error) {
	parsed, err := config.ParseYAML(text)
	if err != nil {
		return nil, fmt.Errorf("not valid YAML: %w", err)
	}
	if parsed == nil {
		return nil, errNothingKnown
	}
	r, root := &Result{}, place{node: flatten(parsed)}
	if root.child("secrets").exists() {
		return nil, errors.New("this is the secrets file; convert authgear.yaml, and copy the secrets that it asks for by hand")
	}
	r.respell(root)
	if r.prune(root, nil); len(root.node.Content) == 0 {
		return nil, errNothingKnown
	}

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
			r.ToDo = append(r.ToDo, fault.Error())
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
			r.leaveOut(child, reasonFor(strings.Join(childPath, ".")))
			continue
		}
		if r.prune(child, childPath); child.node.Kind == yaml.MappingNode && len(child.node.Content) == 0 {
			child.remove()
		}
	}
}

func (r *Result) leaveOut(p place, reason string) {
	p.remove()
	r.LeftOut = append(r.LeftOut, p.key+": "+reason)
}

// Report puts the two lists into words.
func (r *Result) Report() string {
	var text strings.Builder
	list := func(title string, lines []string) {
		if len(lines) > 0 {
			fmt.Fprintf(&text, "%s:\n  %s\n", title, strings.Join(lines, "\n  "))
		}
	}
	list("Left out", r.LeftOut)
	list("To do before starting", r.ToDo)
	return text.String()
}
