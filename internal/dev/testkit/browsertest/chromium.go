// Package browsertest drives a real Chromium the way a person without a mouse does: by Tab, typing
// and Enter, and by the words on the page. So every journey written with it works by keyboard.
//
// One Chromium serves a test and its subtests, each in a Browser with cookies of its own. A script
// error or a breach of the Content-Security-Policy fails the test.
package browsertest

import (
	"context"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"authflow/internal/dev/testkit/tooltest"
)

// patience is spent only by a test that is about to fail.
const patience = 90 * time.Second

// Chromium is a running browser process.
type Chromium struct {
	ctx context.Context // chromedp keeps the process in it.
	axe string
}

// Launch runs Chromium until the test ends. Without one it skips the test, or fails it if
// AUTHFLOW_TEST_REQUIRE_TOOLS is 1.
func Launch(t *testing.T) *Chromium {
	t.Helper()
	options := append(slices.Clone(chromedp.DefaultExecAllocatorOptions[:]),
		chromedp.ExecPath(tooltest.Find(t, "chromium", "chromium-browser", "google-chrome")),
		chromedp.StartTimeout(patience), chromedp.DisableGPU, chromedp.Flag("no-proxy-server", true),
		// Nothing leaves the machine, whatever a page names.
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE *.localhost, EXCLUDE 127.0.0.1"))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // The sandbox refuses to run as root.
	}
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, stop := chromedp.NewContext(allocator)
	t.Cleanup(func() { stop(); release() })
	if err := chromedp.Do(ctx); err != nil {
		t.Fatalf("start Chromium: %v", err)
	}
	return &Chromium{ctx, readAxe(t)}
}
