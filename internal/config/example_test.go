package config

import (
	"fmt"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/viper"
	"pgregory.net/rapid"
)

const examplePath = "../../config.example.yaml"

func TestTheExampleStatesTheDefaults(t *testing.T) {
	t.Parallel()
	example, err := Load(Source{Path: examplePath})
	if err != nil {
		t.Fatal(err)
	}
	defaults := mustLoad(t, "")
	stated := reflect.ValueOf(document{Process: example.Process, Top: *top(example)})
	actual := reflect.ValueOf(document{Process: defaults.Process, Top: *top(defaults)})
	for key, f := range newDecoder().schemaOf(actual.Type()).fields {
		if got, want := stated.FieldByIndex(f.index).Interface(), actual.FieldByIndex(f.index).Interface(); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: the example says %v, but the default is %v", key, got, want)
		}
	}
}

// A comment explains these once, in place of a line for each.
var explainedOnce = regexp.MustCompile(`rate_limits\..*\.enabled$|^authentication\.rate_limits\.(password|totp|recovery_code)\.`)

func TestTheExampleHasEveryKey(t *testing.T) {
	t.Parallel()
	v := viper.New()
	v.SetConfigFile(examplePath)
	if err := v.ReadInConfig(); err != nil {
		t.Fatal(err)
	}
	for key, f := range newDecoder().schemaOf(reflect.TypeFor[document]()).fields {
		if !slices.Contains(v.AllKeys(), key) && !v.IsSet(key) && f.secretKey == "" && !explainedOnce.MatchString(key) {
			t.Errorf("config.example.yaml lacks %s", key)
		}
	}
}

func TestTheExamplesInItsCommentsLoad(t *testing.T) {
	t.Parallel()
	text, err := os.ReadFile(examplePath)
	if err != nil {
		t.Fatal(err)
	}
	// An example is a commented copy of an empty list, right under it.
	examples := regexp.MustCompile(`(?m)^ *\w+: \[\]\n *# \w+:\n( *#  .*\n)+`)
	uncommented := examples.ReplaceAllStringFunc(string(text), func(example string) string {
		_, commented, _ := strings.Cut(example, "\n")
		return regexp.MustCompile(`(?m)^( *)# `).ReplaceAllString(commented, "$1")
	})
	cfg := mustLoad(t, uncommented)
	if len(cfg.Tenants) < 3 || len(top(cfg).OAuth.Clients) == 0 || len(top(cfg).Flow.Flows.Login) == 0 {
		t.Errorf("the examples were not found in:\n%s", uncommented)
	}
}

func TestNoTwoKeysShareAVariable(t *testing.T) {
	t.Parallel()
	keys := map[string]string{}
	for key := range newDecoder().schemaOf(reflect.TypeFor[document]()).fields {
		if other, taken := keys[envName(key)]; taken {
			t.Errorf("%s and %s are both %s", key, other, envName(key))
		}
		keys[envName(key)] = key
	}
}

// Whatever stands under a key, the answer is a configuration or a report, and never a panic.
func TestAnyValueUnderAnyKey(t *testing.T) {
	t.Parallel()
	known := newDecoder().schemaOf(reflect.TypeFor[document]())
	keys := rapid.SampledFrom(slices.Concat(slices.Sorted(maps.Keys(known.fields)), slices.Sorted(maps.Keys(known.sections))))
	values := rapid.SampledFrom([]string{
		`""`, "x", "0", "-1", "1e99", "true", "~", "[]", "[~]", "[x]", "[[x]]", "[{}]", "[{x: 1}]", "{x: 1}", "{1: 2}", `"a, ,b"`,
		"[{name: default}]", "[{name: default, steps: [{type: verify}, {}]}]", "[{type: identify}]", "99999d",
	})
	path := write(t, "")
	rapid.Check(t, func(t *rapid.T) {
		var text strings.Builder
		for key, value := range rapid.MapOfN(keys, values, 1, 8).Draw(t, "settings") {
			fmt.Fprintf(&text, "%s: %s\n", key, value)
		}
		if err := os.WriteFile(path, []byte(text.String()), 0o600); err != nil {
			t.Fatal(err)
		}
		if cfg, err := Load(Source{Path: path}); (cfg == nil) == (err == nil) {
			t.Fatalf("got %v and %v", cfg, err)
		}
	})
}
