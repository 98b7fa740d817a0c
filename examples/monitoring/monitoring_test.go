// Package monitoring has no code, only the tests of the files for Prometheus and Grafana.
package monitoring

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/node"
)

// Nothing needs to be up for its metrics to exist.
const site = `site = { name = "berlin", number = "1000", numbers = ["1XXX"] }
qsig.listen = "127.0.0.1:0"
api.listen = "127.0.0.1:0"
peer = [{ name = "paris", number = "2000", numbers = ["2XXX"], addresses = ["127.0.0.1:1"] }]
asterisk = [{ url = "http://127.0.0.1:1", username = "pum", password = "unused" }]
plugin = [{ name = "broken", command = "/bin/false", serves = ["events"] }]`

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func read(file string) string { return string(must(os.ReadFile(file))) }

func write(t *testing.T, name, text string) string {
	file := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

func scrape(t *testing.T) string {
	c := must(config.Load(write(t, "pum.toml", site)))
	n, stopped := must(node.New(c, "test", io.Discard)), make(chan error)
	go func() { stopped <- n.Run(t.Context()) }()
	t.Cleanup(func() {
		if err := <-stopped; err != nil {
			t.Error(err)
		}
	})
	response, err := http.Get(must(c.State.Read(config.URLFile)) + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	return string(must(io.ReadAll(response.Body)))
}

func promtool(t *testing.T, input string, args ...string) {
	t.Helper()
	cmd := exec.Command("promtool", args...)
	cmd.Stdin = strings.NewReader(input)
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("promtool %s, which comes with Prometheus: %v\n%s", strings.Join(args, " "), err, output)
	}
}

func dashboardQueries(t *testing.T) (queries []string) {
	var dashboard struct {
		Panels []struct{ Targets []struct{ Expr string } }
	}
	if err := json.Unmarshal([]byte(read("dashboard.json")), &dashboard); err != nil {
		t.Fatal(err)
	}
	for _, panel := range dashboard.Panels {
		for _, target := range panel.Targets {
			queries = append(queries, strings.NewReplacer("$__rate_interval", "1m", "$__range", "1h").Replace(target.Expr))
		}
	}
	return queries
}

func TestEveryMetricThatIsNamedExists(t *testing.T) {
	series := strings.Split(scrape(t), "\n")
	text := read("alerts.yml") + read("../../docs/monitoring.md") + strings.Join(dashboardQueries(t), "\n")
	selectors := regexp.MustCompile(`\b((?:pum|process)_[a-z_]+)(\{.*?\})?`).FindAllStringSubmatch(text, -1)
	if len(selectors) < 40 {
		t.Fatalf("found only %d names", len(selectors))
	}
	for _, selector := range selectors {
		name := regexp.MustCompile("^" + selector[1] + "(_count)?[{ ]")
		// job comes from Prometheus.
		labels := regexp.MustCompile(`\w+="\w+"`).FindAllString(selector[2], -1)
		if !slices.ContainsFunc(series, func(line string) bool {
			return name.MatchString(line) && !slices.ContainsFunc(labels, func(label string) bool { return !strings.Contains(line, label) })
		}) {
			t.Errorf("a node has no %s", selector[0])
		}
	}
}

func TestEveryMetricIsDocumentedAndWellNamed(t *testing.T) {
	metrics, page := scrape(t), read("../../docs/monitoring.md")
	for _, match := range regexp.MustCompile(`(?m)^# TYPE (pum_\w+)`).FindAllStringSubmatch(metrics, -1) {
		if !strings.Contains(page, "`"+match[1]+"`") {
			t.Errorf("docs/monitoring.md lacks %s", match[1])
		}
	}
	promtool(t, metrics, "check", "metrics")
}

func TestPrometheusTakesTheRulesAndTheQueries(t *testing.T) {
	promtool(t, "", "check", "config", "prometheus.yml")
	promtool(t, "", "test", "rules", "alerts_test.yml")
	rules := "groups:\n- name: dashboard\n  rules:\n"
	for i, query := range dashboardQueries(t) {
		rules += fmt.Sprintf("  - { record: panel%d, expr: %q }\n", i, query)
	}
	promtool(t, "", "check", "rules", write(t, "dashboard.yml", rules))
}
