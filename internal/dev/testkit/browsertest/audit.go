package browsertest

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"authflow/internal/dev/testkit/tooltest"
)

const (
	maxPageBytes = 50_000
	phone, desk  = 360, 1280

	// weigh counts each file uncompressed and once, whether or not it came from the cache.
	weigh = `[...new Map(performance.getEntries()
		.filter((e) => e.decodedBodySize && e.initiatorType !== "fetch" && e.initiatorType !== "xmlhttprequest")
		.map((e) => [e.name, e.decodedBodySize])).values()].reduce((a, b) => a + b)`
	findFaults = `axe.run(document, {preload: false, resultTypes: ["violations"], %s}).then((r) =>
		r.violations.flatMap((v) => v.nodes.map((n) => v.impact + " " + v.id + " at " + n.target + ": " + n.failureSummary)))`
)

// Audit fails the test if axe-core finds any fault in the page, light or dark, if the page is wider
// than a small phone, or if it weighs 50 KB with its assets. With AUTHFLOW_SCREENSHOTS set to a
// folder, it saves the page there under that name, at both widths and in both schemes.
func (b *Browser) Audit(name string) *Browser {
	b.t.Helper()
	weight := do(b, chromedp.Evaluate[int](weigh))
	b.t.Logf("%s weighs %d bytes", name, weight)
	if weight >= maxPageBytes {
		b.t.Errorf("%s weighs %d bytes with its assets", name, weight)
	}
	b.display(phone, "light")
	if b.Eval("document.documentElement.scrollWidth > innerWidth") == "true" {
		b.t.Errorf("%s scrolls sideways at %d px", name, phone)
	}
	b.runAxe(name)
	if folder := os.Getenv("AUTHFLOW_SCREENSHOTS"); folder != "" {
		b.photograph(filepath.Join(folder, name))
	}
	return b
}

func (b *Browser) runAxe(name string) {
	b.t.Helper()
	if b.axe == "" {
		return
	}
	do(b, chromedp.Evaluate[chromedp.Void](b.axe))
	for _, pass := range []struct{ scheme, options string }{{"light", ""}, {"dark", `runOnly: ["color-contrast", "link-in-text-block"]`}} {
		b.display(phone, pass.scheme)
		for _, fault := range do(b, chromedp.Evaluate[[]string](fmt.Sprintf(findFaults, pass.options), chromedp.EvalAwaitPromise)) {
			b.t.Errorf("%s, %s: %s", name, pass.scheme, fault)
		}
	}
}

// readAxe reports a missing axe-core as a skipped subtest, so that the journeys still run.
func readAxe(t *testing.T) (source string) {
	t.Run("axe-core is installed", func(t *testing.T) {
		_, here, _, _ := runtime.Caller(0)
		content, err := os.ReadFile(filepath.Join(filepath.Dir(here), "../../../../testdata/node/axe/node_modules/axe-core/axe.min.js"))
		if err != nil {
			tooltest.Missing(t, "run npm ci in testdata/node/axe")
		}
		source = string(content)
	})
	return source
}

func (b *Browser) display(width int64, scheme string) {
	b.t.Helper()
	do(b, chromedp.EmulateViewport(width, 720))
	call(b, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{
		{Name: "prefers-color-scheme", Value: scheme},
		{Name: "prefers-reduced-motion", Value: "reduce"}, // Or colours would be caught halfway.
	}})
}

func (b *Browser) photograph(path string) {
	b.t.Helper()
	for _, width := range []int64{phone, desk} {
		for _, scheme := range []string{"dark", "light"} {
			b.display(width, scheme)
			b.must(os.WriteFile(fmt.Sprintf("%s-%d-%s.png", path, width, scheme), do(b, chromedp.FullScreenshot(100)), 0o600))
		}
	}
}
