package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
)

type report struct {
	Command  string    `json:"command"`
	Started  time.Time `json:"started"`
	Hardware string    `json:"hardware"`
	Results  []result  `json:"results"`
}

type result struct {
	Row        string   `json:"row"`
	Seconds    float64  `json:"seconds"`
	LoadBefore string   `json:"load_before"`
	LoadAfter  string   `json:"load_after"`
	Notes      []string `json:"notes,omitempty"`
	Figures    []figure `json:"figures,omitempty"`
	Series     []series `json:"series,omitempty"`
	Failure    string   `json:"failure,omitempty"`
}

type figure struct {
	Name     string  `json:"name"`
	Unit     string  `json:"unit"`
	Value    float64 `json:"value"`
	Against  string  `json:"against,omitempty"`
	Baseline float64 `json:"baseline,omitempty"`
	Ratio    float64 `json:"ratio,omitempty"`
	Target   target  `json:"target,omitzero"`
	Holds    *bool   `json:"holds,omitempty"`
}

// A series has the figure of each turn, or each of a soak's samples.
type series struct {
	Name   string    `json:"name"`
	Values []float64 `json:"values"`
}

// A target bounds a figure's ratio, or its value if it has no baseline.
type target struct {
	Relation string  `json:"relation"`
	Limit    float64 `json:"limit"`
}

var noTarget target

func atMost(limit float64) target  { return target{"at most", limit} }
func atLeast(limit float64) target { return target{"at least", limit} }
func under(limit float64) target   { return target{"under", limit} }

func (t target) holds(x float64) *bool {
	switch t {
	case noTarget:
		return nil
	case atMost(t.Limit):
		return new(x <= t.Limit)
	case atLeast(t.Limit):
		return new(x >= t.Limit)
	}
	return new(x < t.Limit)
}

func (r *result) note(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

func (r *result) record(name, unit string, value float64, t target) {
	r.Figures = append(r.Figures, figure{Name: name, Unit: unit, Value: value, Target: t, Holds: t.holds(value)})
}

func (r *result) compare(name, unit string, value float64, against string, baseline float64, t target) {
	ratio := value / baseline
	r.Figures = append(r.Figures, figure{name, unit, value, against, baseline, ratio, t, t.holds(ratio)})
}

func (r *result) print(out io.Writer) {
	fmt.Fprintf(out, "\n== %s: %.0f s, load average %s before and %s after\n", r.Row, r.Seconds, r.LoadBefore, r.LoadAfter)
	for _, note := range r.Notes {
		fmt.Fprintln(out, note)
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, f := range r.Figures {
		var baseline, ratio, verdict string
		if f.Against != "" {
			baseline, ratio = fmt.Sprintf("%s: %s", f.Against, rounded(f.Baseline)), fmt.Sprintf("%.3fx", f.Ratio)
		}
		if f.Holds != nil {
			verdict = fmt.Sprintf("%s %g: %s", f.Target.Relation, f.Target.Limit, map[bool]string{true: "holds", false: "MISSED"}[*f.Holds])
		}
		fmt.Fprintf(table, "  %s\t%s %s\t%s\t%s\t%s\n", f.Name, rounded(f.Value), f.Unit, baseline, ratio, verdict)
	}
	table.Flush()
	for _, s := range r.Series {
		fmt.Fprintf(out, "    %s: %.0f\n", s.Name, s.Values)
	}
	if r.Failure != "" {
		fmt.Fprintln(out, "FAILED:", r.Failure)
	}
}

func rounded(x float64) string {
	if x >= 100 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	return strconv.FormatFloat(x, 'g', 3, 64)
}

func (r report) tally() (held, targets int) {
	for _, result := range r.Results {
		for _, f := range result.Figures {
			if f.Holds == nil {
				continue
			}
			if targets++; *f.Holds {
				held++
			}
		}
	}
	return held, targets
}

func (r report) save(jsonFile, plotFile string) (err error) {
	if jsonFile != "" {
		var text []byte
		if text, err = json.MarshalIndent(r, "", "  "); err == nil {
			err = os.WriteFile(jsonFile, append(text, '\n'), 0o644)
		}
	}
	if plotFile != "" {
		err = errors.Join(err, os.WriteFile(plotFile, []byte(r.plot()), 0o644))
	}
	return err
}

// procField returns what the pattern's group matches in a file of the kernel's.
func procField(file, pattern string) string {
	text, _ := os.ReadFile("/proc/" + file) // an unreadable one matches nothing
	if match := regexp.MustCompile(pattern).FindSubmatch(text); match != nil {
		return strings.TrimSpace(string(match[1]))
	}
	return "unknown"
}

func loadAverage() string { return procField("loadavg", `^(\S+)`) }

func hardware() string {
	return fmt.Sprintf("%d cores of %s, %s of memory, Linux %s, %s", runtime.NumCPU(), procField("cpuinfo", `model name\s*:(.*)`),
		procField("meminfo", `MemTotal:(.*)`), procField("sys/kernel/osrelease", `(.*)`), runtime.Version())
}
