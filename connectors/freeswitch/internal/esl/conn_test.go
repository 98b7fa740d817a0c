package esl

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// A record is what one end sent, in a dialogue with a real FreeSWITCH.
type record struct{ from, text string }

func load(t *testing.T, name string) (records []record) {
	t.Helper()
	file, err := os.ReadFile("testdata/" + name + ".dialogue")
	if err != nil {
		t.Fatal(err)
	}
	for rest := string(file); rest != ""; {
		var from string
		var size int
		if _, err := fmt.Sscanf(rest, "%s %d\n", &from, &size); err != nil {
			t.Fatal(err)
		}
		_, rest, _ = strings.Cut(rest, "\n")
		records, rest = append(records, record{from, rest[:size]}), rest[size+1:]
	}
	return records
}

// replay is FreeSWITCH's end of a dialogue. It sends a byte at a time, which
// splits every character, and checks each byte that the client sends.
func replay(t *testing.T, records []record) net.Conn {
	near, far := net.Pipe()
	var playing sync.WaitGroup
	t.Cleanup(playing.Wait)
	t.Cleanup(func() { near.Close() })
	playing.Go(func() {
		defer far.Close()
		for _, r := range records {
			if r.from == "FS" {
				for i := range len(r.text) {
					_, _ = far.Write([]byte{r.text[i]}) // a client may leave at a refusal
				}
				continue
			}
			sent := make([]byte, len(r.text))
			if _, err := io.ReadFull(far, sent); err != nil || string(sent) != r.text {
				t.Errorf("the client sent %q (%v), want %q", sent, err, r.text)
				return
			}
		}
	})
	return near
}

func loggedIn(t *testing.T, records []record) (*Conn, *[]Event) {
	t.Helper()
	events := new([]Event)
	conn, err := start(t.Context(), replay(t, records), "labpass", func(event Event) { *events = append(*events, event) })
	if err != nil {
		t.Fatal(err)
	}
	return conn, events
}

func wantHeaders(t *testing.T, event, want Event) {
	t.Helper()
	for name, value := range want {
		if event[name] != value {
			t.Errorf("%s is %.80q, want %.80q", name, event[name], value)
		}
	}
}

func afterLogIn(t *testing.T, more ...record) []record {
	return append(load(t, "json-question")[:3], more...)
}

func framed(kind, body string) record {
	return record{"FS", fmt.Sprintf("Content-Length: %d\nContent-Type: %s\n\n%s", len(body), kind, body)}
}

// inVirtualTime keeps a slow machine from causing probes that no recording has.
func inVirtualTime(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

func TestRecordedDialogues(t *testing.T) {
	inVirtualTime(t, "a question in JSON, and commands", func(t *testing.T) {
		conn, events := loggedIn(t, load(t, "json-question"))
		if err := conn.Subscribe(t.Context(), "CUSTOM", "pum::ask"); err != nil {
			t.Fatal(err)
		}
		for _, c := range []struct {
			command, output string
			err             error
		}{
			{"echo 5%41 a+b", "5%41 a+b", nil},
			{"global_getvar none", "", nil},
			{"uuid_getvar none pum_asking", "", Refusal("-ERR No such channel!")},
		} {
			if output, err := conn.API(t.Context(), c.command); output != c.output || !errors.Is(err, c.err) {
				t.Errorf("%s gave %q, %v", c.command, output, err)
			}
		}
		wantHeaders(t, (*events)[0], Event{
			"Caller-Caller-ID-Name": "Zoë Łącka 张伟", "Caller-Destination-Number": "+4930555002", "variable_sip_h_X-Text": "5%41 a+b",
		})
	})
	inVirtualTime(t, "FreeSWITCH says goodbye", func(t *testing.T) {
		conn, _ := loggedIn(t, load(t, "goodbye"))
		if reply, err := conn.command(t.Context(), "exit"); err != nil || reply != "+OK bye" {
			t.Errorf("got %q, %v", reply, err)
		}
		if <-conn.Done(); !errors.Is(conn.Err(), ErrHungUp) {
			t.Errorf("the connection ended with %v", conn.Err())
		}
	})
	for name, want := range map[string]error{"wrong-password": ErrPassword, "refused-address": ErrACL} {
		inVirtualTime(t, name, func(t *testing.T) {
			if _, err := start(t.Context(), replay(t, load(t, name)), "wrong", nil); !errors.Is(err, want) {
				t.Errorf("got %v, want %v", err, want)
			}
		})
	}
}

func TestFraming(t *testing.T) {
	inVirtualTime(t, "large events, and bodies that look like frames", func(t *testing.T) {
		large := strings.Repeat("ж", 40_000)
		conn, events := loggedIn(t, afterLogIn(t,
			framed("text/event-json", `{"list":["a","b"],"large":"`+large+`"}`),
			framed("log/data", "no event\n\nContent-Length: 1\n\n"),
			framed("text/event-json", `{"sum":"1+1%2B1"}`)))
		<-conn.Done()
		wantHeaders(t, (*events)[0], Event{"large": large})
		wantHeaders(t, (*events)[1], Event{"sum": "1+1%2B1"})
	})
	const secret = "7391"
	for text, want := range map[string]string{
		"HTTP/1.1 400 " + secret + "\r\n\r\n":                     "does not speak",
		strings.Repeat(secret, 20_000):                            "does not speak",
		strings.Repeat("a: b\n", 100):                             "does not speak",
		"Content-Type: api/response\n\n":                          "no command",
		"Content-Length: -" + secret + "\n":                       "Content-Length",
		"Content-Length: 99999999" + secret + "\n":                "Content-Length",
		"Content-Type: text/event-json\nContent-Length: 9\n\n{":   "closed the connection",
		framed("text/event-json", `{"pum_keys":"`+secret+``).text: "not a JSON object",
	} {
		inVirtualTime(t, want, func(t *testing.T) {
			conn, _ := loggedIn(t, afterLogIn(t, record{"FS", text}))
			if <-conn.Done(); !strings.Contains(conn.Err().Error(), want) || strings.Contains(conn.Err().Error(), secret) {
				t.Errorf("the connection ended with %v", conn.Err())
			}
		})
	}
}

func TestNoValueStartsACommand(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn, _ := loggedIn(t, afterLogIn(t, record{"APP", "sendevent A\nb: c\n\n"}, record{"FS", "Content-Type: command/reply\nReply-Text: +OK\n\n"}))
		for _, text := range []string{"a\n\napi status", "a\r\rb", "a\x00b"} {
			_, err := conn.API(t.Context(), "echo "+text)
			if !errors.Is(err, errControl) || !errors.Is(conn.SendEvent(t.Context(), "A", "b: "+text), errControl) {
				t.Errorf("%q was not refused", text)
			}
		}
		if err := conn.SendEvent(t.Context(), "A", "b: c"); err != nil {
			t.Error(err)
		}
	})
}

func TestSilence(t *testing.T) {
	inVirtualTime(t, "in place of a greeting", func(t *testing.T) {
		near, _ := net.Pipe()
		if _, err := start(t.Context(), near, "labpass", nil); !errors.Is(err, ErrSilent) {
			t.Errorf("got %v", err)
		}
	})
	inVirtualTime(t, "after a quiet hour", func(t *testing.T) {
		near, far := net.Pipe()
		stopped := time.Now().Add(time.Hour)
		go func() {
			commands := bufio.NewScanner(far)
			for reply := "auth/request"; time.Now().Before(stopped); reply = "api/response" {
				_, _ = io.WriteString(far, framed(reply, "1").text) // the test sees any failure
				commands.Scan()
				commands.Scan()
			}
		}()
		conn, err := start(t.Context(), near, "labpass", nil)
		if err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Hour + 3*probeEvery)
		if _, err := conn.API(t.Context(), "status"); !errors.Is(err, ErrSilent) || time.Since(stopped) < 4*probeEvery || time.Since(stopped) > maxSilence*probeEvery {
			t.Errorf("got %v, %v after the switch stopped", err, time.Since(stopped))
		}
	})
}
