package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
)

// print shows value if JSON was asked for, and otherwise text.
func (c *call) print(value any, text string) error {
	if c.asJSON {
		return printJSON(value)
	}
	_, err := fmt.Println(text)
	return err
}

func printJSON(value any) error {
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

// table prints a list as columns, or as a JSON array.
type table[Item any] struct {
	heading string // the columns' names, apart by tabs
	empty   string // what is said of an empty list
	row     func(Item) []string
}

// list prints all pages of a list.
func (t table[Item]) list(c *call, path string, query url.Values) error {
	return t.print(c, func(visit func(Item) error) error { return api.Each(c.ctx, c.Client, path, query, visit) })
}

// ask prints the list with which a procedure answers.
func (t table[Item]) ask(c *call, route string, request any) error {
	var page api.Page[Item]
	if err := c.Call(c.ctx, c.route(route), request, &page); err != nil {
		return err
	}
	return t.show(c, page.Items)
}

func (t table[Item]) show(c *call, items []Item) error {
	return t.print(c, func(visit func(Item) error) (err error) {
		for _, item := range items {
			err = cmp.Or(err, visit(item))
		}
		return err
	})
}

func (t table[Item]) print(c *call, each func(func(Item) error) error) error {
	out := bufio.NewWriter(os.Stdout)
	columns := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	before, last := t.heading+"\n", t.empty+"\n"
	if c.asJSON {
		before, last = "[\n", "[]\n"
	}
	err := each(func(item Item) error {
		if !c.asJSON {
			_, err := fmt.Fprint(columns, before, cells(t.row(item)), "\n")
			before, last = "", ""
			return err
		}
		line, err := json.Marshal(item)
		fmt.Fprintf(out, "%s  %s", before, line)
		before, last = ",\n", "\n]\n"
		return err
	})
	if err != nil {
		return err
	}
	columns.Flush()
	fmt.Fprint(out, last)
	return out.Flush()
}

func cells(values []string) string {
	for i, value := range values {
		values[i] = cmp.Or(plain(value), "-")
	}
	return strings.Join(values, "\t")
}

// plain keeps a name from acting on the terminal.
func plain(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}

func moment(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Local().Format(time.DateTime)
}

func optional(number *int) string {
	if number == nil {
		return ""
	}
	return fmt.Sprint(*number)
}

func joined[T ~string](values []T) string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = string(value)
	}
	return strings.Join(texts, ",")
}

// fields are names and values, one a line. Those without a value are left out.
type fields [][2]string

var yes = map[bool]string{true: "yes"}

func (f fields) String() string {
	var text strings.Builder
	columns := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, field := range f {
		if field[1] != "" {
			fmt.Fprintf(columns, "%s:\t%s\n", field[0], plain(field[1]))
		}
	}
	columns.Flush()
	return strings.TrimSpace(text.String())
}
