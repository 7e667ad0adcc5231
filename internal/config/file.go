package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/spf13/viper"
	"go.yaml.in/yaml/v3"
)

// read returns the file with the environment laid over it: sections, lists and text.
func (d *decoder) read(source Source) (tree map[string]any, warnings []string, err error) {
	v := viper.NewWithOptions(viper.WithDecoderRegistry(verbatimYAML{}))
	v.SetConfigType("yaml")
	text := source.Text
	if source.Path != "" {
		if text, warnings, err = readFile(source.Path); err != nil {
			return nil, nil, fmt.Errorf("read the configuration: %w", err)
		}
	}
	if err := v.ReadConfig(bytes.NewReader(text)); err != nil {
		return nil, nil, fmt.Errorf("%s is not valid YAML: %w", source.Path, errors.Unwrap(err))
	}
	d.blank = len(v.AllSettings()) == 0
	warnings = append(warnings, d.applyEnvironment(v, source.Environ)...)
	return v.AllSettings(), warnings, nil
}

// verbatimYAML is the decoder that viper uses. Unlike its own, it leaves every scalar as text.
type verbatimYAML struct{}

func (y verbatimYAML) Decoder(string) (viper.Decoder, error) { return y, nil }

func (verbatimYAML) Decode(text []byte, into map[string]any) error {
	root, err := parseYAML(text)
	if err != nil || root == nil {
		return err
	}
	if root.Kind != yaml.MappingNode {
		return fmt.Errorf("line %d: expected keys such as http and smtp, each with a colon", root.Line)
	}
	return tidyYAMLError(root.Decode(&into), text)
}

// parseYAML returns the one document in text, or nil if there is none.
func parseYAML(text []byte) (*yaml.Node, error) {
	var root *yaml.Node
	for parser := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		switch err := parser.Decode(&document); {
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, tidyYAMLError(err, text)
		case document.Content[0].ShortTag() == nullTag:
			continue
		case root != nil:
			return nil, fmt.Errorf("line %d: a second document begins here; remove the ---", document.Line)
		}
		root = document.Content[0]
		if err := keepAsText(root); err != nil {
			return nil, err
		}
	}
}

const (
	nullTag  = "!!null"
	mergeTag = "!!merge"
)

// lostValue is a comment that was surely meant as a value, as in "accent_color: #2563eb".
var lostValue = regexp.MustCompile(`^#[^\s#]+(\s+#.*)?\s*$`)

func keepAsText(node *yaml.Node) error {
	if tag := node.ShortTag(); node.Kind == yaml.ScalarNode && tag != nullTag && tag != mergeTag {
		node.Tag = "!!str"
	}
	for i, child := range node.Content {
		if node.Kind == yaml.MappingNode && i%2 == 1 && child.ShortTag() == nullTag && child.Value == "" {
			if key := node.Content[i-1]; lostValue.MatchString(key.LineComment + child.LineComment) {
				return fmt.Errorf("line %d: # begins a comment, so %s has no value; put the value in quotes", key.Line, key.Value)
			}
		}
		if err := keepAsText(child); err != nil {
			return err
		}
	}
	return nil
}

// slips are what pasting leaves behind, which the parser's own errors do not name.
var slips = []struct {
	pattern *regexp.Regexp
	problem string
}{
	{regexp.MustCompile(`(?m)^ *\t\s*[^\s#]`), "is indented with a tab; use spaces"},
	{regexp.MustCompile(`(?m)^[ -]*([\w.]+:)?\x{A0}`), "has a no-break space; type an ordinary one"},
	{regexp.MustCompile("(?m)^```"), "is a Markdown fence; remove it"},
}

func tidyYAMLError(err error, text []byte) error {
	if err == nil {
		return nil
	}
	for _, slip := range slips {
		if at := slip.pattern.FindIndex(text); at != nil {
			return fmt.Errorf("line %d %s", 1+bytes.Count(text[:at[0]], []byte("\n")), slip.problem)
		}
	}
	if several, ok := errors.AsType[*yaml.TypeError](err); ok {
		return errors.New(strings.Join(several.Errors, "; "))
	}
	return errors.New(strings.TrimPrefix(err.Error(), "yaml: "))
}
