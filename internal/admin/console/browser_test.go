package console_test

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

var screenshots = flag.String("screenshots", "", "save a picture of each page in this `directory`")

// browser is a page in headless Chromium.
type browser struct {
	t   *testing.T
	ctx context.Context
}

// open starts Chromium at a console. Any exception, and anything that the policy blocks, fails the test.
func open(t *testing.T, url string) *browser {
	path, err := exec.LookPath("chromium")
	check(t, err)
	options := append(slices.Clone(chromedp.DefaultExecAllocatorOptions[:]), chromedp.ExecPath(path), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("hide-scrollbars", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.WSURLReadTimeout(patience))
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closePage := chromedp.NewContext(allocator)
	check(t, chromedp.Do(ctx))
	messages, heard := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(heard)
		for message, err := range messages {
			refusal := strings.HasPrefix(message.Text, "Failed to load resource") && !strings.Contains(message.URL, "/assets/")
			if err == nil && (message.Type == "error" && !refusal || message.Type == chromedp.ConsoleException) {
				t.Errorf("the browser says: %s", message.Text)
			}
		}
	}()
	t.Cleanup(func() {
		closePage()
		stop()
		<-heard
	})
	b := &browser{t, ctx}
	b.do(chromedp.EmulateViewport(1360, 820), chromedp.Navigate(url))
	return b
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	check(b.t, chromedp.Do(ctx, steps...))
}

func evaluate[T any](b *browser, format string, args ...any) T {
	b.t.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](fmt.Sprintf(format, args...), chromedp.EvalAwaitPromise))
	check(b.t, err)
	return value
}

// until waits for an expression to be true.
func (b *browser) until(format string, args ...any) {
	b.t.Helper()
	for deadline := time.Now().Add(patience); !evaluate[bool](b, "Boolean("+format+")", args...); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.t.Fatalf("waited in vain for %s; the page says:\n%s", fmt.Sprintf(format, args...), evaluate[string](b, "document.body.innerText"))
		}
	}
}

// sees waits for texts to be on the page.
func (b *browser) sees(texts ...string) {
	b.t.Helper()
	for _, text := range texts {
		b.until("document.body.textContent.includes(%q)", text)
	}
}

func (b *browser) visit(page string, texts ...string) {
	b.t.Helper()
	evaluate[bool](b, `new Promise((done) => { addEventListener("hashchange", () => done(true)); location.hash = %q })`, "#/"+page)
	b.sees(texts...)
}

// press works the first control that has a text, as the keyboard does.
func (b *browser) press(text string) {
	b.t.Helper()
	b.until(`[...(document.querySelector("dialog") ?? document).querySelectorAll("a, button, summary")]
		.some((c) => c.textContent.includes(%q) && (c.focus(), c === document.activeElement))`, text)
	b.keys(kb.Enter)
}

func (b *browser) keys(keys string) {
	b.t.Helper()
	b.do(chromedp.KeyEvent(keys))
}

// enter types over what a field holds.
func (b *browser) enter(field, keys string) {
	b.t.Helper()
	b.until(`[document.querySelector(%q)].some((input) => input && (input.focus(), input.select(), true))`, field)
	b.keys(keys)
}

func (b *browser) logIn(token string) {
	b.t.Helper()
	b.enter("[name=token]", token+kb.Enter)
	b.sees("Who is where")
}

func (b *browser) scheme(name string) {
	b.t.Helper()
	must(chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: name}},
	}))
}

// inspect checks what holds for every page, and saves its picture if that is wanted.
func (b *browser) inspect(name string) {
	b.t.Helper()
	b.until(`!document.body.textContent.includes("Loading…")`)
	faults := evaluate[[]string](b, `[
		document.documentElement.scrollWidth > document.documentElement.clientWidth && "it scrolls sideways",
		...[...document.querySelectorAll(".card")].map((card) => card.scrollWidth > card.clientWidth && "a card is cut off: " + card.textContent.slice(0, 40)),
		...[...document.querySelectorAll("a, button, input, select")].map((c) => !c.ariaLabel && !c.labels?.length && !c.textContent && c.outerHTML + " has no name"),
		document.querySelectorAll("h1").length !== 1 && "it has not one heading",
		document.body.innerText.match(/.*(undefined|null|false|NaN|\[object).*/)?.[0],
		document.documentElement.outerHTML.includes(%q) && "it has the PIN",
	].filter(Boolean)`, pin)
	if len(faults) > 0 {
		b.t.Errorf("%s: %s", name, strings.Join(faults, "; "))
	}
	if *screenshots != "" {
		check(b.t, os.WriteFile(filepath.Join(*screenshots, name+".png"), must(chromedp.Run(b.ctx, chromedp.CaptureScreenshot())), 0o600))
	}
}
