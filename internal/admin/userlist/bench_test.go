package userlist

import (
	"bufio"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/redislab"
	"github.com/pum-sidecar/pum-sidecar/state"
	"github.com/pum-sidecar/pum-sidecar/state/embedded"
	"github.com/pum-sidecar/pum-sidecar/state/redis"
)

const million = 1_000_000

var realStores = map[string]func(testing.TB) (state.Store, error){
	"embedded": func(t testing.TB) (state.Store, error) { return embedded.Open(filepath.Join(t.TempDir(), "state.db")) },
	"redis": func(t testing.TB) (state.Store, error) {
		return redis.Open(t.Context(), redis.Options{URL: redislab.Start(t), Site: "berlin"})
	},
}

func siteOnReal(t testing.TB, kind string) testSite {
	store, err := realStores[kind](t)
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	return siteOn(t, store)
}

func TestRealStores(t *testing.T) {
	for kind := range realStores {
		site := siteOnReal(t, kind)
		counts(t, site.load(string(plainUsers(1200))), "1200 added, 0 changed, 0 unchanged, 0 skipped")
		counts(t, site.load(string(plainUsers(1300))), "100 added, 0 changed, 1200 unchanged, 0 skipped")
		site.roundTrip()
	}
}

// wideUsers has the columns of a 3CX export.
func wideUsers(t failer) []byte {
	header, _, _ := strings.Cut(fixture(t, "3cx-v18.csv"), "\r")
	return manyUsers(million, header, func(n int) string {
		return fmt.Sprintf("%d,Zoë,Müller,u%[1]d@pbx.example,,a%[1]d,sip-secret-not-a-pin,,,,,,1,0,,%06d,,,,,,0,0", n, n%999_983)
	})
}

// workbookUsers keeps its names as shared strings, as Excel does, which excelize's own stream writer cannot.
func workbookUsers(t *testing.B) []byte {
	const space = `xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`
	return []byte(repacked(t, workbookOf(t, []any{"number"}), func(part io.Writer, name string, content []byte) error {
		w := bufio.NewWriter(part)
		switch name {
		case "xl/sharedStrings.xml":
			fmt.Fprintf(w, "<sst %s>", space)
			for i := range million {
				fmt.Fprintf(w, "<si><t>Zoë Müller %d</t></si>", i)
			}
			fmt.Fprint(w, "</sst>")
		case "xl/worksheets/sheet2.xml":
			fmt.Fprintf(w, "<worksheet %s><sheetData>", space)
			for i := range million {
				fmt.Fprintf(w, `<row r="%d"><c r="A%[1]d"><v>%d</v></c><c r="B%[1]d" t="s"><v>%[3]d</v></c><c r="C%[1]d"><v>%[4]d</v></c></row>`, i+1, 10_000_000+i, i, 1000+i)
			}
			fmt.Fprint(w, "</sheetData></worksheet>")
		default:
			fmt.Fprintf(w, "%s", content)
		}
		return w.Flush()
	}))
}

// BenchmarkMillion reports the whole process's peak, so run one case at a time.
func BenchmarkMillion(b *testing.B) {
	lists := map[string]func(*testing.B) []byte{
		"plain": func(*testing.B) []byte { return plainUsers(million) },
		"3cx":   func(b *testing.B) []byte { return wideUsers(b) },
		"xlsx":  workbookUsers,
	}
	for kind := range realStores {
		for name, list := range lists {
			b.Run(kind+"-"+name, func(b *testing.B) {
				data := list(b)
				before := usage(b)
				for b.Loop() {
					site := siteOnReal(b, kind)
					summary, err := Import(b.Context(), site.Site, site.store, data, Options{})
					if err != nil || summary.Written != million {
						b.Fatalf("%d users are written: %v", summary.Written, err)
					}
				}
				after := usage(b)
				cpu := time.Duration(after.Utime.Nano() + after.Stime.Nano() - before.Utime.Nano() - before.Stime.Nano())
				b.ReportMetric(cpu.Seconds()/float64(b.N), "cpu-s/op")
				b.ReportMetric(float64(after.Maxrss)*1024/1e6, "peak-MB")
				b.ReportMetric(float64(len(data))/1e6, "file-MB")
			})
		}
	}
}

func usage(t failer) (used syscall.Rusage) {
	must(t, syscall.Getrusage(syscall.RUSAGE_SELF, &used))
	return used
}
