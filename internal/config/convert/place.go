package convert

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// place is a spot in a YAML tree, where there may be nothing.
type place struct {
	node, parent *yaml.Node
	// key is the path of keys that leads here.
	key string
}

func (p place) exists() bool { return p.node != nil }

func (p place) is(kind yaml.Kind) bool { return p.exists() && p.node.Kind == kind }

func (p place) text() string {
	if !p.is(yaml.ScalarNode) {
		return ""
	}
	return strings.TrimSpace(p.node.Value)
}

func (p place) isBlank() bool {
	return p.text() == "" || p.text() == "~" || strings.EqualFold(p.text(), "null")
}

func (p place) isTrue() bool {
	return slices.Contains([]string{"true", "yes", "on"}, strings.ToLower(p.text()))
}
func (p place) isFalse() bool { return p.text() != "" && !p.isTrue() }

func (p place) keys() (names []string) {
	for i := 0; p.is(yaml.MappingNode) && i < len(p.node.Content); i += 2 {
		names = append(names, p.node.Content[i].Value)
	}
	return names
}

func (p place) child(name string) place {
	found := place{parent: p.node, key: strings.TrimPrefix(p.key+"."+name, ".")}
	if i := slices.Index(p.keys(), name); i >= 0 {
		found.node = p.node.Content[2*i+1]
	}
	return found
}

// at follows a dotted path.
func (p place) at(path string) place {
	for name := range strings.SplitSeq(path, ".") {
		p = p.child(name)
	}
	return p
}

func (p place) items() (items []place) {
	for i := 0; p.is(yaml.SequenceNode) && i < len(p.node.Content); i++ {
		items = append(items, place{node: p.node.Content[i], parent: p.node, key: p.key})
	}
	return items
}

func (p place) remove() {
	if !p.exists() {
		return
	}
	last := slices.Index(p.parent.Content, p.node)
	first := last
	if p.parent.Kind == yaml.MappingNode {
		first--
	}
	p.parent.Content = slices.Delete(p.parent.Content, first, last+1)
}

// put sets the value at a dotted path, making the sections on the way.
func (p place) put(path string, value *yaml.Node) {
	name, rest, deeper := strings.Cut(path, ".")
	if deeper {
		if !p.child(name).is(yaml.MappingNode) {
			p.put(name, &yaml.Node{Kind: yaml.MappingNode})
		}
		p.child(name).put(rest, value)
	} else if old := p.child(name); old.exists() {
		*old.node = *value
	} else {
		p.node.Content = append(p.node.Content, scalar(name), value)
	}
}

func scalar(text string) *yaml.Node { return &yaml.Node{Kind: yaml.ScalarNode, Value: text} }

// flatten copies a tree without its aliases, merges and comments, so that a change has one effect.
func flatten(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return flatten(node.Alias)
	}
	flat := place{node: &yaml.Node{
		Kind: node.Kind, Value: node.Value, Line: node.Line, Style: node.Style &^ (yaml.FlowStyle | yaml.TaggedStyle),
	}}
	var merged []place
	for i := 0; i < len(node.Content); i++ {
		if child := node.Content[i]; node.Kind == yaml.MappingNode && i%2 == 0 && child.ShortTag() == "!!merge" {
			i++
			source := place{node: flatten(node.Content[i])}
			merged = append(source.items(), source)
		} else {
			flat.node.Content = append(flat.node.Content, flatten(child))
		}
	}
	for i, name := range flat.keys() {
		flat.child(name).node.Line = flat.node.Content[2*i].Line // A section is reported at its key.
	}
	for _, source := range merged {
		for _, name := range source.keys() {
			if !flat.child(name).exists() {
				flat.node.Content = append(flat.node.Content, scalar(name), source.child(name).node)
			}
		}
	}
	return flat.node
}
