// Package docs_test checks the manual.
package docs_test

import (
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

var (
	codeBlock = regexp.MustCompile("(?ms)^```.*?^```")
	codeSpan  = regexp.MustCompile("`[^`\n]*`")
	link      = regexp.MustCompile(`\]\(([^)]*)\)`)
	heading   = regexp.MustCompile(`(?m)^#+ +(.+)$`)
	// notInAnchor is what GitHub drops from a heading.
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
)

func TestEveryLinkResolves(t *testing.T) {
	tree := os.DirFS("..")
	for _, page := range append(pagesOf(t, tree), "README.md") {
		for _, target := range deadLinks(t, tree, page) {
			t.Errorf("%s links to %s, which does not exist", page, target)
		}
	}
}

func TestTheIndexListsEveryPage(t *testing.T) {
	tree := os.DirFS("..")
	listed := append(linksOf(t, tree, "docs/README.md"), "README.md")
	for _, page := range pagesOf(t, tree) {
		if !slices.Contains(listed, strings.TrimPrefix(page, "docs/")) {
			t.Errorf("docs/README.md does not list %s", page)
		}
	}
}

func TestDeadLinksAreFound(t *testing.T) {
	tree := fstest.MapFS{
		"b.md": {Data: []byte("# A user's `key_id`\n## Twice\n## Twice\n```sh\n# Comment\n```\n")},
		"docs/a.md": {Data: []byte("# Own\n[1](#own) [2](../b.md#a-users-key_id) [3](../b.md#twice-1) [4](https://example.com) `[5](x)`\n" +
			"[6](b.md) ![7](c.png) [8](#twice) [9](../b.md#comment) [10](../../b.md)\n")},
	}
	want := []string{"b.md", "c.png", "#twice", "../b.md#comment", "../../b.md"}
	if got := deadLinks(t, tree, "docs/a.md"); !slices.Equal(got, want) {
		t.Errorf("the dead links are %q, want %q", got, want)
	}
}

func pagesOf(t *testing.T, tree fs.FS) (pages []string) {
	t.Helper()
	err := fs.WalkDir(tree, "docs", func(name string, _ fs.DirEntry, err error) error {
		if path.Ext(name) == ".md" {
			pages = append(pages, name)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return pages
}

func deadLinks(t *testing.T, tree fs.FS, page string) []string {
	t.Helper()
	return slices.DeleteFunc(linksOf(t, tree, page), func(target string) bool {
		address, err := url.Parse(target)
		if err != nil || address.IsAbs() {
			return err == nil
		}
		file := page
		if address.Path != "" {
			file = path.Join(path.Dir(page), address.Path)
		}
		_, err = fs.Stat(tree, file)
		return err == nil && (address.Fragment == "" || slices.Contains(anchorsOf(t, tree, file), address.Fragment))
	})
}

func linksOf(t *testing.T, tree fs.FS, page string) (targets []string) {
	t.Helper()
	for _, match := range link.FindAllStringSubmatch(codeSpan.ReplaceAllString(proseOf(t, tree, page), ""), -1) {
		targets = append(targets, match[1])
	}
	return targets
}

func anchorsOf(t *testing.T, tree fs.FS, page string) (anchors []string) {
	t.Helper()
	for _, match := range heading.FindAllStringSubmatch(proseOf(t, tree, page), -1) {
		name := strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-")
		anchor := name
		for i := 1; slices.Contains(anchors, anchor); i++ {
			anchor = fmt.Sprintf("%s-%d", name, i)
		}
		anchors = append(anchors, anchor)
	}
	return anchors
}

func proseOf(t *testing.T, tree fs.FS, page string) string {
	t.Helper()
	text, err := fs.ReadFile(tree, page)
	if err != nil {
		t.Fatal(err)
	}
	return codeBlock.ReplaceAllString(string(text), "")
}
