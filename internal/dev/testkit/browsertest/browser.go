package browsertest

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/cdproto/webauthn"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

const maxTabs = 60

// Browser is one tab. Its methods end the test when they fail, and return the tab.
type Browser struct {
	t   testing.TB
	ctx context.Context // chromedp keeps the tab in it.
	axe string
	// departures numbers the pages that have been left, to tell them from the next.
	departures int
}

// Open returns a browser that shares nothing with any other.
func (c *Chromium) Open(t testing.TB) *Browser {
	t.Helper()
	return open(c.ctx, t, c.axe, chromedp.WithNewBrowserContext())
}

// NewTab returns another tab of the same browser.
func (b *Browser) NewTab() *Browser {
	b.t.Helper()
	return open(b.ctx, b.t, b.axe)
}

func open(parent context.Context, t testing.TB, axe string, options ...chromedp.ContextOption) *Browser {
	t.Helper()
	ctx, closeTab := chromedp.NewContext(parent, options...)
	b := &Browser{t: t, ctx: ctx, axe: axe}
	var mutex sync.Mutex
	var complaints []string
	t.Cleanup(func() {
		closeTab()
		mutex.Lock()
		defer mutex.Unlock()
		for _, complaint := range complaints {
			t.Errorf("the browser complained: %s", complaint)
		}
	})
	b.must(chromedp.Listen(ctx, func(event any) {
		if complaint := complaintIn(event); complaint != "" {
			mutex.Lock()
			defer mutex.Unlock()
			complaints = append(complaints, complaint)
		}
	}))
	call(b, emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true})
	return b
}

func complaintIn(event any) string {
	switch event := event.(type) {
	case *runtime.EventExceptionThrown:
		if exception := event.ExceptionDetails.Exception; exception != nil {
			return exception.Description
		}
		return event.ExceptionDetails.Text
	case *log.EventEntryAdded:
		if event.Entry.Source == "security" {
			return event.Entry.Text
		}
	}
	return ""
}

func (b *Browser) must(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

func run[T any](b *Browser, action chromedp.Action[T]) (T, error) {
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	return chromedp.Run(ctx, action)
}

func do[T any](b *Browser, action chromedp.Action[T]) T {
	b.t.Helper()
	result, err := run(b, action)
	b.must(err)
	return result
}

func call[P, R any](b *Browser, command cdp.Command[P, R], params P) R {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	result, err := chromedp.Call(ctx, command, params)
	b.must(err)
	return result
}

func quote(text string) string {
	quoted, _ := json.Marshal(text) // A string always marshals.
	return string(quoted)
}

// Eval returns the value of a JavaScript expression, as text.
func (b *Browser) Eval(expression string) string {
	b.t.Helper()
	return do(b, chromedp.Evaluate[string]("String("+expression+")"))
}

// Until waits for a loaded page on which a JavaScript expression is true.
func (b *Browser) Until(condition string) *Browser {
	b.t.Helper()
	check := chromedp.Evaluate[bool](`document.readyState === "complete" && !!(` + condition + `)`)
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(25 * time.Millisecond) {
		if holds, _ := run(b, check); holds { // It fails while one page replaces another.
			return b
		}
	}
	b.t.Fatalf("never true: %s\n%s", condition, b.describe())
	return b
}

func (b *Browser) describe() string {
	return b.Eval(`location.origin + location.pathname + "\n" + document.body.innerText`)
}

// Expect waits for a page that shows all the texts.
func (b *Browser) Expect(texts ...string) *Browser {
	b.t.Helper()
	for _, text := range texts {
		b.Until("document.body.innerText.includes(" + quote(text) + ")")
	}
	return b
}

// leave does something that leads to another page, and waits for that page.
func (b *Browser) leave(act func()) *Browser {
	b.t.Helper()
	b.departures++
	b.Eval(fmt.Sprintf("document.departure = %d", b.departures))
	act()
	return b.Until(fmt.Sprintf("document.departure !== %d", b.departures))
}

// Visit goes to an address.
func (b *Browser) Visit(address string) *Browser {
	b.t.Helper()
	return b.leave(func() { call(b, page.Navigate, page.NavigateParams{URL: address}) })
}

// Reload loads the page again.
func (b *Browser) Reload() *Browser {
	b.t.Helper()
	return b.leave(func() { call(b, page.Reload, page.ReloadParams{}) })
}

// Back presses the browser's back button.
func (b *Browser) Back() *Browser {
	b.t.Helper()
	history := do(b, chromedp.NavigationEntries())
	previous := page.NavigateToHistoryEntryParams{EntryID: history.Entries[history.CurrentIndex-1].ID}
	return b.leave(func() { call(b, page.NavigateToHistoryEntry, previous) })
}

// reach presses Tab until the control with that name has the focus.
func (b *Browser) reach(name string) {
	b.t.Helper()
	const focused = `((e) => e === document.body ? "" : e.ariaLabel ?? (e.labels?.[0] ?? e).innerText)(document.activeElement)`
	b.Until(`!document.querySelector("[autofocus]") || document.activeElement !== document.body`)
	for range maxTabs {
		if strings.TrimSpace(b.Eval(focused)) == name {
			return
		}
		do(b, chromedp.KeyEvent(kb.Tab))
	}
	b.t.Fatalf("Tab does not reach %q\n%s", name, b.describe())
}

// Type replaces what is in the field with that label.
func (b *Browser) Type(label, text string) *Browser {
	b.t.Helper()
	b.reach(label)
	b.Eval("document.activeElement.select()")
	call(b, input.InsertText, input.InsertTextParams{Text: text})
	return b
}

// Enter types into a field, presses Enter there, and waits for the next page.
func (b *Browser) Enter(label, text string) *Browser {
	b.t.Helper()
	b.reach(label)
	// A whole code sends itself, and the key would then land on the next page.
	sendsItself := b.Eval(`document.activeElement.select(), document.activeElement.dataset.submitsAt ?? ""`) == fmt.Sprint(len([]rune(text)))
	return b.leave(func() {
		call(b, input.InsertText, input.InsertTextParams{Text: text})
		if !sendsItself {
			do(b, chromedp.KeyEvent(kb.Enter))
		}
	})
}

// Press uses a link or button, and waits for the next page.
func (b *Browser) Press(name string) *Browser {
	b.t.Helper()
	b.reach(name)
	return b.leave(func() { do(b, chromedp.KeyEvent(kb.Enter)) })
}

// Toggle presses Space on a checkbox, or on a button that stays on the page.
func (b *Browser) Toggle(name string) *Browser {
	b.t.Helper()
	b.reach(name)
	do(b, chromedp.KeyEvent(" "))
	return b
}

// Pick types the beginning of an option into the list with that label.
func (b *Browser) Pick(label, option string) *Browser {
	b.t.Helper()
	b.reach(label)
	do(b, chromedp.KeyEvent(option))
	return b
}

// WithoutScripts switches JavaScript off for later pages.
func (b *Browser) WithoutScripts() *Browser {
	b.t.Helper()
	call(b, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
	return b
}

// WithAuthenticator gives the tab a device for passkeys, whose owner agrees to everything at once.
func (b *Browser) WithAuthenticator() *Browser {
	b.t.Helper()
	call(b, webauthn.Enable, webauthn.EnableParams{})
	call(b, webauthn.AddVirtualAuthenticator, webauthn.AddVirtualAuthenticatorParams{Options: &webauthn.VirtualAuthenticatorOptions{
		Protocol: "ctap2", Transport: "internal",
		HasResidentKey: true, HasUserVerification: true, IsUserVerified: true, AutomaticPresenceSimulation: true,
	}})
	return b
}
