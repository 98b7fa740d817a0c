package doctor_test

import (
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// TestTroubleshootingQuotesRealMessages looks up each message in the first column of the page's tables.
func TestTroubleshootingQuotesRealMessages(t *testing.T) {
	root, source := os.DirFS("../../.."), new(strings.Builder)
	err := fs.WalkDir(root, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		text, err := fs.ReadFile(root, path)
		source.Write(text)
		return err
	})
	page, pageErr := fs.ReadFile(root, "docs/troubleshooting.md")
	if err != nil || pageErr != nil {
		t.Fatal(err, pageErr)
	}
	systems := []string{
		"permission denied", "address already in use", "connection refused", "i/o timeout",
		"certificate signed by unknown authority", "certificate has expired",
	}
	_, symptoms, _ := strings.Cut(string(page), "## The node does not start")
	cells := strings.Join(regexp.MustCompile(`(?m)^\|[^|]*`).FindAllString(symptoms, -1), "")
	messages := regexp.MustCompile("`(?:msg=)?([^`]+)`").FindAllStringSubmatch(cells, -1)
	if len(messages) == 0 {
		t.Fatal("the page has no tables of messages")
	}
	for _, message := range messages {
		if !slices.Contains(systems, message[1]) && !strings.Contains(source.String(), message[1]) {
			t.Errorf("nothing says %q", message[1])
		}
	}
}
