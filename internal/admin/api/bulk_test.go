package api

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/userlist"
)

func TestAListMayExceedTheUsualLimit(t *testing.T) {
	f, list := newFixture(t), new(strings.Builder)
	rows := 0
	for list.WriteString("number,name\n"); list.Len() <= maxBody; rows++ {
		fmt.Fprintf(list, "1%05d,%s\n", rows, strings.Repeat("n", 150))
	}
	f.expect("POST /v1/users/import?dry_run=true", list.String(), http.StatusOK, fmt.Sprintf(`"added":%d,`, rows))
	f.expect("POST /v1/users/import?dry_run=true&progress=true", list.String(), http.StatusOK, `{"progress":{"stage":"reading"`)
	f.expect("POST /v1/users/import", "number,name\n2001,Ada\n", http.StatusUnprocessableEntity, `"problems":[{"row":2`)

	request, response := httptest.NewRequest(http.MethodPost, "/v1/users/import", strings.NewReader("")), httptest.NewRecorder()
	request.ContentLength = userlist.MaxSize + 1
	f.ServeHTTP(response, request.WithContext(WithCaller(t.Context(), Caller{Admin: true})))
	if response.Code != http.StatusRequestEntityTooLarge {
		t.Errorf("a list over the limit got %d %s", response.Code, response.Body)
	}
}

func TestOneImportOrRestoreAtATime(t *testing.T) {
	f := newFixture(t)
	end := must(f.beginBulk())
	f.expect("POST /v1/users/import", "number\n1001\n", http.StatusConflict, "is running")
	f.expect("POST /v1/restore", "", http.StatusConflict, "is running")
	end()
	f.expect("POST /v1/users/import", "number\n1001\n", http.StatusOK, `"added":1`)
}

func TestADownloadThatFailsCannotPassForWhole(t *testing.T) {
	f := newFixture(t)
	f.Mux.HandleFunc("GET /half", func(w http.ResponseWriter, _ *http.Request) {
		_ = f.sendFile(w, "half", "text/csv", func(file io.Writer) error {
			must(file.Write(make([]byte, 1<<16)))
			return errors.New("the store went away")
		})
	})
	server := httptest.NewServer(f)
	defer server.Close()
	answer := must((&Client{url: server.URL}).Stream(t.Context(), "GET /half", nil, nil))
	defer answer.Close()
	if _, err := io.ReadAll(answer); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("reading it gave %v", err)
	}
	f.Store.Close()
	f.expect("GET /v1/backup", "", http.StatusServiceUnavailable, "")
	f.expect("GET /v1/users/export", "", http.StatusServiceUnavailable, "")
}
