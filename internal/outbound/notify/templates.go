package notify

import (
	"embed"
	"errors"
	"fmt"
	htmltemplate "html/template"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	texttemplate "text/template"
	"time"

	"authflow/internal/text/i18n"
	"authflow/internal/text/textfile"
)

// The parts of a message. A file named <kind>.<part> serves that kind alone.
const (
	subjectPart = "subject.txt"
	textPart    = "email.txt"
	htmlPart    = "email.html"
	smsPart     = "sms.txt"
)

func parts() []string { return []string{subjectPart, textPart, htmlPart, smsPart} }

//go:embed templates
var embedded embed.FS

type template interface {
	Execute(out io.Writer, data any) error
}

// templates holds the layouts by file name.
type templates map[string]template

// content is a message ready to send. On a phone channel it has no HTML.
type content struct{ subject, text, html string }

var builtinTemplates = sync.OnceValues(func() (templates, error) {
	builtin := templates{}
	for _, part := range parts() {
		source, err := embedded.ReadFile("templates/" + part)
		if err != nil {
			return nil, err
		}
		if builtin[part], err = parseTemplate(part, source); err != nil {
			return nil, err
		}
	}
	return builtin, nil
})

func parseTemplate(name string, source []byte) (template, error) {
	text := strings.ReplaceAll(string(source), "\r\n", "\n")
	if strings.HasSuffix(name, ".html") {
		return htmltemplate.New(name).Parse(text)
	}
	return texttemplate.New(name).Parse(text)
}

// CheckTemplates reports every template in dir/messages that is misnamed, fails to parse or run,
// or leaves out the code or link. dir may be empty, and need not have that folder.
func CheckTemplates(dir string) error {
	_, err := readTemplates(dir)
	return err
}

func loadTemplates(dir string) (templates, error) {
	builtin, err := builtinTemplates()
	if err != nil {
		return nil, err
	}
	custom, err := readTemplates(dir)
	if err != nil {
		return nil, err
	}
	merged := maps.Clone(builtin)
	for _, part := range parts() {
		for _, kind := range laterKinds() {
			if own := custom[part]; own != nil && rehearse(own, kind, part != subjectPart) != nil {
				merged[string(kind)+"."+part] = builtin[part]
			}
		}
	}
	maps.Copy(merged, custom)
	return merged, nil
}

func readTemplates(dir string) (templates, error) {
	if dir == "" {
		return nil, nil
	}
	folder := filepath.Join(dir, "messages")
	entries, err := os.ReadDir(folder)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	custom := templates{}
	var faults []error
	for _, entry := range entries {
		name := strings.ToLower(entry.Name())
		if extension := filepath.Ext(name); strings.HasPrefix(name, ".") || (extension != ".txt" && extension != ".html") {
			continue // editors' backups and the like
		}
		path := filepath.Join(folder, entry.Name())
		if custom[name], err = readTemplate(path, name); err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", path, err))
		}
	}
	return custom, errors.Join(faults...)
}

func readTemplate(path, name string) (template, error) {
	kinds := slices.DeleteFunc(Kinds(), func(kind Kind) bool {
		return !slices.Contains(parts(), strings.TrimPrefix(name, string(kind)+"."))
	})
	if len(kinds) == 0 {
		return nil, fmt.Errorf("the name must be one of %s, alone or after a kind, as in login.email.txt", strings.Join(parts(), ", "))
	}
	source, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	parsed, err := parseTemplate(name, source)
	if err != nil {
		return nil, err
	}
	for _, kind := range kinds {
		if len(kinds) > 1 && slices.Contains(laterKinds(), kind) {
			continue
		}
		if err := rehearse(parsed, kind, !strings.HasSuffix(name, subjectPart)); err != nil {
			return nil, err
		}
	}
	return parsed, nil
}

// laterKinds are those that a template written for release 1 cannot know. Where it fails for one, the built-in template serves.
func laterKinds() []Kind { return []Kind{Invitation, RecoveryCodeUsed, AccountClaimed} }

// rehearse runs a template on both forms of a kind, so that its faults show before a person waits.
func rehearse(t template, kind Kind, isBody bool) error {
	catalog, err := i18n.Load("")
	if err != nil {
		return err
	}
	for _, link := range []string{"", "https://example.com/link"} {
		m := Message{Kind: kind, To: "jo@example.com", Code: "135790", Link: link, Detail: "detail", ValidFor: time.Minute}
		v := newView(m, "Example", catalog.Match())
		text, err := execute(t, v)
		switch {
		case err != nil:
			return err
		case text == "":
			return fmt.Errorf("a %s message would be empty", kind)
		case isBody && !strings.Contains(text, v.Code):
			return fmt.Errorf("a %s message would lack its code; add {{.Code}}", kind)
		case isBody && !strings.Contains(text, v.Link):
			return fmt.Errorf("a %s message would lack its link; add {{.Link}}", kind)
		}
	}
	return nil
}

func (t templates) render(channel Channel, v view) (content, error) {
	var faults []error
	part := func(name string) string {
		chosen, ok := t[string(v.Kind)+"."+name]
		if !ok {
			chosen = t[name]
		}
		text, err := execute(chosen, v)
		faults = append(faults, err)
		return text
	}
	written := content{subject: oneLine(part(subjectPart))}
	if channel == Email {
		written.text, written.html = part(textPart), part(htmlPart)
	} else {
		written.text = part(smsPart)
	}
	return written, errors.Join(faults...)
}

func execute(t template, v view) (string, error) {
	var out strings.Builder
	err := t.Execute(&out, v)
	return strings.TrimSpace(out.String()), err
}
