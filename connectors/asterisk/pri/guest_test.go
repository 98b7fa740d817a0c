//go:build dahdi

package pri

import (
	"bufio"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
)

const (
	payload      = "/payload" // in the guest
	guestSidecar = payload + "/pum-sidecar"
	asteriskUser = 100
)

// inGuest runs test in qemu: on the host it boots a guest, which runs the same test function.
func inGuest(t *testing.T, test func(*testing.T)) {
	if os.Getenv("PUM_IN_GUEST") != "" {
		test(t)
		return
	}
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS("testdata/guest/payload")))
	must(t, os.CopyFS(filepath.Join(dir, "example"), os.DirFS("../../../examples/pri")))
	script := fmt.Sprintf("PUM_IN_GUEST=1 ARI_PASSWORD=guest ./pri.test -test.v -test.run '^%s$'\n", t.Name())
	must(t, os.WriteFile(filepath.Join(dir, "run"), []byte(script), 0o644))
	for _, args := range [][]string{
		{"build", "-ldflags=-s", "-o", dir + "/pum-sidecar", "../../../cmd/pum-sidecar"},
		{"test", "-c", "-ldflags=-s", "-tags", "dahdi", "-o", dir + "/pri.test"},
	} {
		build := exec.CommandContext(t.Context(), "go", args...)
		build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOARCH=amd64")
		if out, err := build.CombinedOutput(); err != nil {
			t.Fatalf("go %s: %v\n%s", args[0], err, out)
		}
	}
	must(t, os.Chmod(dir, 0o755))

	cache, err := os.UserCacheDir()
	must(t, err)
	boot := exec.CommandContext(t.Context(), "testdata/guest/boot.sh", filepath.Join(cache, "pum-sidecar", "dahdi-guest"), dir)
	boot.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	console, err := boot.StdoutPipe()
	must(t, err)
	boot.Stderr = boot.Stdout
	must(t, boot.Start())
	passed := false
	for lines := bufio.NewScanner(console); lines.Scan(); {
		fmt.Println("|", lines.Text())
		passed = passed || strings.HasPrefix(lines.Text(), "--- PASS: "+t.Name()+" ")
	}
	if err := boot.Wait(); err != nil || !passed {
		t.Fatalf("the test did not pass in the guest, which needs root, qemu-system-x86, debootstrap and cpio: %v", err)
	}
}

func payloadFile(t *testing.T, name string) string {
	text, err := os.ReadFile(filepath.Join(payload, name))
	must(t, err)
	return string(text)
}

// A guestAsterisk is Debian's Asterisk, run as a user of its own. Its site's digit ends its port numbers.
type guestAsterisk struct {
	*transcript
	site string
}

// startAsterisk preloads the shim if there are sockets. files replace the example's.
func startAsterisk(t *testing.T, site int, files map[string]string, sockets ...string) *guestAsterisk {
	a := &guestAsterisk{site: strconv.Itoa(site)}
	dir := "/tmp/asterisk" + a.site
	must(t, os.Mkdir(dir, 0o755))
	must(t, os.Chown(dir, asteriskUser, asteriskUser))
	all := map[string]string{"pum.conf": asterisk.Dialplan, "extensions.conf": payloadFile(t, "example/extensions.conf")}
	for _, name := range []string{"asterisk", "modules", "logger", "http", "ari", "rtp", "pjsip"} {
		all[name+".conf"] = strings.NewReplacer("@dir", dir, "@site", a.site).Replace(payloadFile(t, name+".conf"))
	}
	maps.Copy(all, files)
	all["extensions.conf"] = payloadFile(t, "guest-extensions.conf") + all["extensions.conf"]
	for name, text := range all {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}

	cmd := exec.Command("/usr/sbin/asterisk", "-fnvvv", "-C", dir+"/asterisk.conf")
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: asteriskUser, Gid: asteriskUser}}
	if cmd.Env = []string{"HOME=" + dir}; len(sockets) > 0 {
		cmd.Env = append(cmd.Env, "LD_PRELOAD="+payload+"/libpum-pri.so", "PUM_SHIM_SOCKET="+strings.Join(sockets, ":"))
	}
	console, err := cmd.StdoutPipe()
	must(t, err)
	cmd.Stderr = cmd.Stdout
	must(t, cmd.Start())
	a.transcript = record(console)
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // it may have died
		_ = cmd.Wait()
	})
	return a
}

// spanConfig is the example's, for the first six channels of a span.
func spanConfig(t *testing.T, span int, more ...string) string {
	first := 31*(span-1) + 1
	return strings.NewReplacer(append(more,
		"1-15,17-31", fmt.Sprintf("%d-%d", first, first+5), "pri_net", []string{"pri_cpe", "pri_net"}[span%2],
	)...).Replace(payloadFile(t, "example/chan_dahdi.conf"))
}

// request calls ARI, and reads the answer into result.
func (a *guestAsterisk) request(t *testing.T, method, path string, result any) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, "http://pum:guest@127.0.0.1:808"+a.site+"/ari"+path, nil)
	must(t, err)
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	must(t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		t.Fatalf("%s %s: %s", method, path, response.Status)
	}
	must(t, json.NewDecoder(response.Body).Decode(result))
}

// channels returns an error unless so many channels have a name with that prefix.
func (a *guestAsterisk) channels(t *testing.T, prefix string, want int) error {
	var channels []struct{ Name string }
	a.request(t, http.MethodGet, "/channels", &channels)
	count := 0
	for _, channel := range channels {
		if strings.HasPrefix(channel.Name, prefix) {
			count++
		}
	}
	if count != want {
		return fmt.Errorf("site %s has the channels %v, want %d of %q", a.site, channels, want, prefix)
	}
	return nil
}
