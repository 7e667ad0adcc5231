package theme

import (
	"embed"
	"errors"
	"fmt"
	"html/template"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"authflow/internal/text/textfile"
)

//go:embed templates assets
var embedded embed.FS

// Builtin returns the templates that the binary holds.
var Builtin = sync.OnceValue(parseBuiltin)

func parseBuiltin() *template.Template {
	return template.Must(template.ParseFS(embedded, "templates/*.html"))
}

// Folder is what an operator has put in place of the built-in files, or beside them.
// Tenants may share one.
type Folder struct {
	templates *template.Template // nil if no template is replaced
	assets    map[string]*Asset
	customCSS []byte
}

// Templates returns the built-in templates with the operator's laid over them.
func (f *Folder) Templates() *template.Template {
	if f.templates == nil {
		return Builtin()
	}
	return f.templates
}

// ReadFolder reads overrideDir/pages, and reports every file in it that is at fault.
// overrideDir may be empty, and need not have that folder.
func ReadFolder(overrideDir string) (*Folder, error) {
	f := &Folder{}
	if overrideDir == "" {
		return f, nil
	}
	dir := filepath.Join(overrideDir, "pages")
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	f.assets = map[string]*Asset{}
	var faults []error
	for _, entry := range entries {
		if entry.IsDir() || strings.HasPrefix(entry.Name(), ".") {
			continue
		}
		path := filepath.Join(dir, entry.Name())
		if err := f.add(path); err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", path, err))
		}
	}
	if len(faults) > 0 {
		return nil, errors.Join(faults...)
	}
	if err := f.checkEscaping(); err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	return f, nil
}

func (f *Folder) add(path string) error {
	name := filepath.Base(path)
	if strings.EqualFold(filepath.Ext(name), ".html") {
		return f.addTemplate(strings.ToLower(name), path)
	}
	read := os.ReadFile
	switch kind := mediaType(name); {
	case kind == "":
		return nil // Editors' backups, notes and the like.
	case strings.HasPrefix(kind, "text/"):
		read = textfile.Read
	}
	content, err := read(path)
	if strings.EqualFold(name, "custom.css") {
		f.customCSS = content
	} else {
		f.assets[name] = newAsset(name, content)
	}
	return err
}

func (f *Folder) addTemplate(name, path string) error {
	if _, err := fs.Stat(embedded, "templates/"+name); err != nil {
		known, _ := fs.Glob(embedded, "templates/*") // Fails only on a malformed pattern.
		return fmt.Errorf("the name must be one of %s", strings.ReplaceAll(strings.Join(known, ", "), "templates/", ""))
	}
	source, err := textfile.Read(path)
	if err != nil {
		return err
	}
	if f.templates == nil {
		f.templates = parseBuiltin() // The shared set cannot be cloned once it has run.
	}
	_, err = f.templates.New(name).Parse(string(source))
	return err
}

// checkEscaping finds what html/template reports only on a first run, such as an unclosed attribute.
func (f *Folder) checkEscaping() error {
	if f.templates == nil {
		return nil
	}
	for _, t := range f.templates.Templates() {
		if fault, ok := errors.AsType[*template.Error](t.Execute(io.Discard, nil)); ok {
			return fault
		}
	}
	return nil
}
