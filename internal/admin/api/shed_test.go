package api

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
)

func TestARushOfChangesIsShedAndHoldsUpNothingElse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		finish := make(chan struct{})
		handler := Shed(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/v1/login" {
				<-finish
			}
		}), slog.New(slog.DiscardHandler))
		request := func(method, path string) *httptest.ResponseRecorder {
			w := httptest.NewRecorder()
			handler.ServeHTTP(w, httptest.NewRequest(method, path, nil))
			return w
		}
		for range maxRequests {
			go request(http.MethodPost, "/v1/login")
		}
		synctest.Wait()
		w := request(http.MethodPost, "/v1/logout")
		if w.Code != http.StatusServiceUnavailable || w.Header().Get("Retry-After") == "" || !strings.Contains(w.Body.String(), `"temporarilyUnavailable"`) {
			t.Errorf("one too many got %d %v %s", w.Code, w.Header(), w.Body)
		}
		if w := request(http.MethodPost, "/console/v1/logout"); w.Code != http.StatusServiceUnavailable {
			t.Errorf("the console's got %d", w.Code)
		}
		for path, method := range map[string]string{"/hooks/asterisk": http.MethodPost, "/readyz": http.MethodGet, "/v1/users": http.MethodGet} {
			if w := request(method, path); w.Code != http.StatusOK {
				t.Errorf("%s got %d", path, w.Code)
			}
		}
		close(finish)
		if synctest.Wait(); request(http.MethodPost, "/v1/logout").Code != http.StatusOK {
			t.Error("it is still refused after the rush")
		}
	})
}
