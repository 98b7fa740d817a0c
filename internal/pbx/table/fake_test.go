package table_test

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	. "github.com/pum-sidecar/pum-sidecar/internal/testing/pbxtest" //nolint:revive // the tests' vocabulary
)

// astDB has Asterisk's rows, but holds them in a map, so that it can fail on cue and in virtual time.
// The connector's own tests hold real Asterisk to the same contract.
type astDB struct {
	connectors.Table
	mu      sync.Mutex
	phones  []string
	rows    connectors.Rows
	turn    string
	writes  int
	failure error
	frozen  bool
	delay   time.Duration // of the next write, on its way to the switch
}

func newAstDB(phones ...string) *astDB {
	return &astDB{phones: phones, rows: connectors.Rows{}, Table: Must(asterisk.NewTable(asterisk.Config{
		URL: "http://127.0.0.1:1", Username: "pum", Password: "unused",
		Trunks: map[string]string{"berlin": "PJSIP/berlin", "paris": "PJSIP/paris"},
	}))}
}

func (a *astDB) with(change func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	change()
}

func (a *astDB) request(ctx context.Context, effect func() error) (err error) {
	var frozen bool
	a.with(func() {
		frozen, err = a.frozen, cmp.Or(a.failure, ctx.Err())
		if !frozen && err == nil {
			err = effect()
		}
	})
	if frozen {
		<-ctx.Done()
		return ctx.Err()
	}
	return err
}

func (a *astDB) Phones(ctx context.Context) ([]string, error) {
	return a.phones, a.request(ctx, func() error { return nil })
}

func (a *astDB) Keys(ctx context.Context) (keys []string, err error) {
	err = a.request(ctx, func() error {
		keys = slices.DeleteFunc(slices.Collect(maps.Keys(a.rows)), func(key string) bool { return key == "pum/table/complete" })
		return nil
	})
	return keys, err
}

func (a *astDB) Read(ctx context.Context, keys []string) (connectors.Rows, error) {
	rows := connectors.Rows{}
	return rows, a.request(ctx, func() error {
		for _, key := range keys {
			if a.rows[key] != "" {
				rows[key] = a.rows[key]
			}
		}
		return nil
	})
}

func (a *astDB) Write(ctx context.Context, turn string, rows connectors.Rows) (string, error) {
	var delay time.Duration
	a.with(func() { delay, a.delay = a.delay, 0 })
	time.Sleep(delay)
	err := a.request(ctx, func() error {
		if turn != a.turn {
			turn = a.turn
			return connectors.ErrOvertaken
		}
		a.writes++
		a.turn = strconv.Itoa(a.writes)
		turn = a.turn
		maps.Copy(a.rows, rows)
		maps.DeleteFunc(a.rows, func(_, value string) bool { return value == "" })
		return nil
	})
	return turn, err
}

// row returns the fields of a row, all blank if there is none or it has ended, as the dialplan reads it.
func (a *astDB) row(key string) (fields [12]string) {
	a.with(func() { copy(fields[:], strings.Split(a.rows["pum/table/"+key], "|")) })
	if end, _ := strconv.ParseInt(fields[0], 10, 64); end <= time.Now().Unix() {
		return [12]string{}
	}
	return fields
}

// rings is what Dial(PJSIP/number) dials.
func (a *astDB) rings(number string) string {
	return cmp.Or(a.row("dial/PJSIP/" + number)[2], "PJSIP/"+number)
}

func (a *astDB) wantRings(t *testing.T, number, want string) {
	t.Helper()
	if got := a.rings(number); got != want {
		t.Errorf("%s rings %s, want %s", number, got, want)
	}
}

// keep restarts a site's node with switches that hold tables.
func keep(site *Site, switches ...*astDB) {
	site.Tables = map[string]connectors.Table{}
	for i, db := range switches {
		site.Tables["pbx"+strconv.Itoa(i+1)] = db
	}
	site.Restart()
	synctest.Wait()
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}
