package notify

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"authflow/internal/text/i18n"
)

func TestATemplateThatKnowsOnlyTheFirstKindsStillServes(t *testing.T) {
	dir := t.TempDir()
	const own = `{{if ne .Kind "invitation"}}Ours: {{.Subject}} {{.Code}}{{.Link}}{{end}}`
	if err := os.Mkdir(filepath.Join(dir, "messages"), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(dir, "messages", "email.txt"), []byte(own), 0o600); err != nil {
		t.Fatal(err)
	}
	loaded, err := loadTemplates(dir)
	catalog, _ := i18n.Load("")
	if err != nil {
		t.Fatal(err)
	}
	for kind, ours := range map[Kind]bool{Login: true, Invitation: false} {
		written, err := loaded.render(Email, newView(Message{Kind: kind, Link: "https://example.com/go"}, "Example", catalog.Match()))
		if err != nil || strings.HasPrefix(written.text, "Ours") != ours || !strings.Contains(written.text, "https://example.com/go") {
			t.Errorf("a %s message is %q, %v", kind, written.text, err)
		}
	}
}
