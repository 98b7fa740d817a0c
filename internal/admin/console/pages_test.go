package console_test

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/observe/history"
	"github.com/pum-sidecar/pum-sidecar/state"
	"github.com/pum-sidecar/pum-sidecar/state/embedded"
)

func (b *browser) upload(file string) {
	b.t.Helper()
	b.do(chromedp.SetUploadFiles(chromedp.CSS("input[type=file]"), []string{file}))
}

func TestAnAdministratorWorksByKeyboard(t *testing.T) {
	s := startAlone(t, "")
	b := open(t, s.url)
	b.enter("[name=token]", "wrong"+kb.Enter)
	b.sees("not one of this node's tokens")
	b.inspect("log-in")
	b.logIn(s.token(config.AdminTokenFile))
	b.sees("Nobody is logged in")

	b.press("Users")
	b.press("Add a user")
	b.keys("2001\tAda\t" + pin + kb.Enter)
	b.sees("cannot be a user of berlin")
	b.inspect("dialog")
	b.enter("dialog [name=number]", "1001"+kb.Enter)
	b.sees("1001 is added", "Logged in nowhere")

	// A change that another administrator makes meanwhile stands.
	s.call("PATCH /v1/users/1001", api.UserEdit{Class: new("local")}, nil)
	b.enter("[name=name]", "Ada Lovelace"+kb.Enter)
	b.sees("Saved", "Changed a user: name")
	b.until(`document.querySelector("[name=class]").value === "local"`)
	if user := s.user("1001"); user.Name != "Ada Lovelace" || user.Class != "local" {
		t.Errorf("got %+v", user)
	}

	for range 5 {
		if s.tryLogin("1001", "1501", "1111") == nil {
			t.Fatal("a wrong PIN was taken")
		}
	}
	b.sees("Locked at 1501", "who is now locked")
	b.inspect("locked")
	b.press("Unlock")
	b.sees("1001 is unlocked")
	check(t, s.tryLogin("1001", "1501", pin))
	b.press("Reset PIN")
	b.keys("48260137" + kb.Enter)
	b.sees("1001 has a new PIN")
	check(t, s.tryLogin("1001", "1502", "48260137"))

	// The list follows by itself, and leaves the focus where it is.
	b.visit("", "1502")
	b.until(`[document.querySelector("td button")].some((button) => button && (button.focus(), true))`)
	s.add("1002", "Max Planck")
	check(t, s.tryLogin("1002", "1503", pin))
	b.sees("Max Planck")
	b.keys(kb.Enter)
	b.sees("Log out Ada Lovelace?")
	b.keys("\t" + kb.Enter)
	b.sees("1001 is logged out")
	if sessions := s.user("1001").Sessions; len(sessions) > 0 {
		t.Errorf("she still has %+v", sessions)
	}
	b.until(`document.activeElement.localName === "main"`) // once her row has gone, with its button
	b.keys("/nobody")
	b.sees("Nobody who is logged in matches")

	b.visit("import")
	b.upload(writeFile(t, "bad.csv", "number,name\n1003,Lise Meitner\n2004,Otto Hahn\n"))
	b.sees("Nothing was imported", "A (number)")
	b.inspect("import-refused")
	b.upload(writeFile(t, "staff.csv", "Extension;Name;PIN;Room\n1002;Max Planck;;12\n1003;Lise Meitner;"+pin+";14\n1001;Ada King;;9\n"))
	b.sees("Preview of staff.csv", "Lise Meitner")
	b.inspect("import")
	if name := s.user("1001").Name; name != "Ada Lovelace" {
		t.Errorf("the preview has renamed her %s", name)
	}
	b.press("Import 2 users")
	b.sees("Imported 2 users")
	check(t, s.tryLogin("1003", "1504", pin))

	b.visit("user?number=1003", "Lise Meitner")
	b.press("Remove this user")
	b.press("Remove")
	b.sees("1003 is removed", "Ada King")

	b.do(chromedp.Reload())
	b.sees("Ada King")
	b.press("Sign out")
	b.logIn(s.token(config.ReadTokenFile))
	b.visit("user?number=1002", "Max Planck", "1503", "Read-only")
	if controls := evaluate[int](b, `document.querySelectorAll("main :is(button, input):enabled").length`); controls > 0 {
		t.Errorf("a reader is offered %d controls", controls)
	}
	s.stop()
	b.sees("No answer", "The node does not answer")
}

// Only a phone can make this entry, so it is put in the store before the node starts.
func TestAUsersOwnChangeIsNotShownAsAnAdministrators(t *testing.T) {
	dir := t.TempDir()
	store := must(embedded.Open(filepath.Join(dir, config.StoreFile)))
	entries := state.NewHistory(store, state.Retention{Age: time.Hour}, nil)
	entries.Record(state.Event{Time: time.Now(), Kind: history.Change, User: "1001", By: "1001", Reason: "changed their PIN"})
	ended, end := context.WithCancel(t.Context())
	end()
	entries.Run(ended)
	check(t, store.Close())

	s := startAlone(t, fmt.Sprintf("state.dir = %q", dir))
	s.add("1002", "Max Planck")
	b := open(t, s.url)
	b.logIn(s.token(config.ReadTokenFile))
	b.sees("1001 made a change", "Administrator · 1002")
}

func TestHostileNamesStayText(t *testing.T) {
	s := startAlone(t, "")
	names := []string{
		`<img src=x onerror="window.hit=1">`, `"><script>window.hit=1</script>`, `' autofocus onfocus='window.hit=1`,
		`javascript:window.hit=1`, `${window.hit=1}{{7*7}}&amp;`, strings.Repeat("W", 50), "אבג<b>",
	}
	list := "number,name\n"
	for i, name := range names {
		number := fmt.Sprint(1001 + i)
		s.add(number, name)
		check(t, s.tryLogin(number, fmt.Sprint(1501+i), pin))
		list += fmt.Sprintf("%d,\"%s\"\n", 1101+i, strings.ReplaceAll(name, `"`, `""`))
	}
	const badge = "<i>badge</i>"
	if s.client.Call(t.Context(), "POST /v1/login", api.Login{Who: api.Who{AlternativeID: badge, PIN: pin}, Desk: "1501"}, nil) == nil {
		t.Fatal("an unknown badge was taken")
	}
	b := open(t, s.url)
	b.logIn(s.token(config.AdminTokenFile))
	intact := func(page string, texts ...string) {
		t.Helper()
		b.sees(texts...)
		b.inspect("hostile-" + page)
		if evaluate[bool](b, `"hit" in window || document.querySelector("main :is(img, script, b, i, [onfocus])") !== null`) {
			t.Errorf("a name became markup in %s", page)
		}
	}
	intact("where", names...)
	b.visit("users")
	intact("users", names...)
	b.visit("user?number=1002")
	intact("user", names[1])
	b.visit("explain?number=1001")
	intact("explain", names[0])
	b.visit("history")
	intact("history", badge)
	b.visit("user?number=%3Cb%3E..")
	intact("address", "<b>..", "Not a user")
	b.visit("import")
	b.upload(writeFile(t, "<b>.csv", list))
	intact("import", append(names, "<b>.csv")...)
}

func TestAHundredThousandUsers(t *testing.T) {
	s := startAlone(t, "")
	var list strings.Builder
	list.WriteString("number,name\n")
	for i := range 100_000 {
		fmt.Fprintf(&list, "%d,Person %d\n", 100_000+i, i)
	}
	check(t, must(s.client.Stream(t.Context(), "POST /v1/users/import", strings.NewReader(list.String()), nil)).Close())
	s.call("POST /v1/login", api.Login{Who: api.Who{User: "199998"}, Desk: "1501"}, nil)

	b := open(t, s.url)
	b.logIn(s.token(config.ReadTokenFile))
	b.sees("Person 99998")
	timed := func(what string, rows int, step func()) {
		began := time.Now()
		step()
		t.Logf("%s: %v", what, time.Since(began).Round(time.Millisecond))
		if got := evaluate[int](b, `document.querySelectorAll("tbody tr").length`); got != rows {
			t.Errorf("%s has %d rows, not %d", what, got, rows)
		}
	}
	timed("the first page", 50, func() { b.visit("users", "Person 49") })
	timed("the next page", 50, func() { b.press("Next"); b.sees("Page 2", "Person 50") })
	timed("a search for the last user", 1, func() { b.visit("users?search=person+99999", "199999") })
	timed("who is where", 1, func() { b.visit("", "Person 99998") })
}
