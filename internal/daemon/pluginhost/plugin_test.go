package pluginhost

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/pum-sidecar/pum-sidecar/state"
)

func TestACrashedPluginIsRestartedWithItsChecksum(t *testing.T) {
	config := puppet("staff", "directory")
	program, err := os.ReadFile(config.Command)
	if err != nil {
		t.Fatal(err)
	}
	config.SHA256 = fmt.Sprintf("%X", sha256.Sum256(program))
	r := start(t, config)
	r.untilUp(0)
	_, err = r.translate(t.Context(), "crash")
	wantError(t, err, "plugin staff: the connection to it was lost")
	pid := r.untilUp(1)
	if number, err := r.translate(t.Context(), "badge=1001"); number != "1001" {
		t.Errorf("after the restart: %q, %v", number, err)
	}
	want := Status{Name: "staff", Serves: []string{"directory"}, Up: true, PID: pid, Calls: 2, Failures: 1, Restarts: 1}
	if diff := cmp.Diff(want, r.status()); diff != "" {
		t.Error(diff)
	}
	r.untilLogged("it ended with exit status 3")
}

// An event is delivered again only after errLost.
func TestACallThatMeetsTheEndOfARunIsLost(t *testing.T) {
	r := start(t, puppet("staff", "directory"))
	r.untilUp(0)
	p := r.plugins[0]
	ended := p.state.Load().running
	ended.process.kill()
	r.untilUp(1)
	_, err := attempt(t.Context(), p, ended, "directory", ample, translation("badge=1001"))
	wantCode(t, err, errLost)
}

func TestAPanicCostsOneCall(t *testing.T) {
	r := start(t, puppet("staff", "directory"))
	pid := r.untilUp(0)
	_, err := r.translate(t.Context(), "panic")
	wantError(t, err, "panic: out of order")
	if number, _ := r.translate(t.Context(), "badge=1001"); number != "1001" || r.status().PID != pid {
		t.Errorf("got %q from %+v", number, r.status())
	}
}

func TestRestartsBackOff(t *testing.T) {
	r := prepare(t, script("exit 1"))
	r.plugins[0].pace.lastRestart = 8 * time.Millisecond
	r.run().until("five restarts", func() bool { return r.status().Restarts >= 5 })
	got := regexp.MustCompile(`restart_in=\S+`).FindAllString(r.logged(), 5)
	if want := "restart_in=1ms restart_in=2ms restart_in=4ms restart_in=8ms restart_in=8ms"; strings.Join(got, " ") != want {
		t.Errorf("got %v", got)
	}
}

func TestAHungPluginIsLeftInTimeAndThenRestarted(t *testing.T) {
	r := prepare(t, puppet("staff", "directory"))
	r.plugins[0].pace.patience = 0
	pid := r.run().untilUp(0)
	for range minStalls {
		if r.status().PID != pid {
			t.Fatal("it was restarted too soon")
		}
		_, err := ask(t.Context(), r.plugins[0], "directory", 50*time.Millisecond, translation("hang"))
		wantError(t, err, "no answer within")
	}
	r.untilGone(pid)
	r.untilUp(1)
	r.untilLogged("it hung (directory), and was killed")
}

func TestASlowMomentIsNoReasonForARestart(t *testing.T) {
	r := start(t, puppet("staff", "directory"))
	pid := r.untilUp(0)
	for range 2 * minStalls {
		_, err := ask(t.Context(), r.plugins[0], "directory", 10*time.Millisecond, translation("hang"))
		wantError(t, err, "")
	}
	if number, _ := r.translate(t.Context(), "badge=1001"); number != "1001" || r.status().PID != pid {
		t.Errorf("got %q from %+v", number, r.status())
	}
}

func TestACallEndsBeforeItsHook(t *testing.T) {
	r := start(t, puppet("staff", "directory"))
	r.untilUp(0)
	ctx, cancel := context.WithTimeout(t.Context(), ample/2)
	defer cancel()
	hook, _ := ctx.Deadline()
	spare, err := ask(ctx, r.plugins[0], "directory", ample, func(ctx context.Context, _ *instance) (time.Duration, error) {
		call, _ := ctx.Deadline()
		return hook.Sub(call), nil
	})
	if err != nil || spare < ample/16 {
		t.Errorf("it leaves the hook %v: %v", spare, err)
	}
}

func TestAFrozenPlugin(t *testing.T) {
	freeze := func(r *rig) int {
		pid := r.untilUp(0)
		if err := syscall.Kill(pid, syscall.SIGSTOP); err != nil {
			r.Fatal(err)
		}
		return pid
	}
	t.Run("is found by the checks alone", func(t *testing.T) {
		t.Parallel()
		r := prepare(t, puppet("staff"))
		p := r.plugins[0]
		p.config.Timeout, p.pace.check, p.pace.patience = 600*time.Millisecond, time.Millisecond, 0
		r.untilGone(freeze(r.run()))
		r.untilLogged("it hung (check), and was killed")
	})
	t.Run("does not hold up a stop", func(t *testing.T) {
		t.Parallel()
		r := start(t, puppet("staff"))
		pid := freeze(r)
		r.stop()
		r.untilGone(pid)
	})
}

func TestAPluginThatCannotStartLetsNobodyIn(t *testing.T) {
	missing, tampered := puppet("a"), puppet("a")
	missing.Command, tampered.SHA256 = t.TempDir()+"/missing", strings.Repeat("0", 64)
	for want, config := range map[string]Config{
		"it speaks version 2 of the plugin protocol, and this sidecar version 1": puppet("a").as("bare-v2"),
		`it does not serve "directory", only ["authenticator"`:                   puppet("a", "directory").as("bare-v1"),
		`there is no setting "pni", only changes, pin`:                           puppet("a").with("pni", "1"),
		"no such file or directory":                                              missing,
		"and not the configured one":                                             tampered,
		"it ended with exit status 7 before it was ready":                        script("exit 7"),
		`its first line is "hello"`:                                              script("echo hello; exec /bin/sleep 3600"),
		"it must listen on a Unix socket in PLUGIN_UNIX_SOCKET_DIR":              script("echo '1|1|unix|" + t.TempDir() + "/s|grpc|'; exec /bin/sleep 3600"),
		`unsupported plugin protocol "netrpc"`:                                   script(`echo "1|1|unix|$PLUGIN_UNIX_SOCKET_DIR/s|netrpc|"; exec /bin/sleep 3600`),
		"authentication handshake failed":                                        script(`unset PLUGIN_CLIENT_CERT; exec "$0"`),
	} {
		t.Run(want, func(t *testing.T) {
			config.Serves = append(config.Serves, "authenticator")
			r := prepare(t, config)
			r.plugins[0].pace.firstRestart = ample
			_, err := r.run().authenticate(t.Context(), state.Profile{Number: "1001"}, "7391")
			wantError(t, err, want)
			if status := r.status(); status.Up || !strings.Contains(status.Why, want) {
				t.Errorf("its status is %+v", status)
			}
		})
	}
}

func TestASilentProgramIsGivenUp(t *testing.T) {
	r := prepare(t, script("exec /bin/sleep 3600"))
	r.plugins[0].pace.start = 50 * time.Millisecond
	r.run().untilLogged("it was not ready within 50ms")
}

func TestAFailedCheckShowsAndStopsNoCall(t *testing.T) {
	r := start(t, puppet("staff", "directory").with("sick", "fail"))
	r.until("the trouble", func() bool { return r.status().Why == "the database is away" })
	if number, err := r.translate(t.Context(), "badge=1001"); number != "1001" || r.status().Up {
		t.Errorf("got %q, %v from %+v", number, err, r.status())
	}
}

func TestAPluginGetsItsSetupAndNoneOfTheNodesEnvironment(t *testing.T) {
	t.Setenv("ARI_PASSWORD", "secret")
	config := puppet("staff", "directory")
	config.TimeZone = "Asia/Tokyo"
	r := start(t, config)
	_, err := r.translate(t.Context(), "environment")
	names := strings.Fields(strings.TrimPrefix(fmt.Sprint(err), "plugin staff:"))
	names = slices.DeleteFunc(names, func(name string) bool { return strings.HasPrefix(name, "PLUGIN_") })
	if slices.Sort(names); !slices.Equal(names, []string{"GORACE", "PUM_SIDECAR_PLUGIN"}) {
		t.Errorf("its environment has %v", names)
	}
	r.untilLogged("puppet of berlin in Asia/Tokyo")
}

// socketDir is t.TempDir with a path that is short enough for a socket.
func socketDir(t *testing.T) string {
	dir, err := os.MkdirTemp("", "")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

func TestNothingOutlivesAPlugin(t *testing.T) {
	temporary := socketDir(t)
	t.Setenv("TMPDIR", temporary)
	r := start(t, puppet("staff", "directory"))
	number, err := r.translate(t.Context(), "spawn")
	if err != nil {
		t.Fatal(err)
	}
	child, _ := strconv.Atoi(number)
	_, _ = r.translate(t.Context(), "crash")
	r.untilGone(child)
	pid := r.untilUp(1)
	r.stop()
	r.untilGone(pid)
	if left, err := os.ReadDir(temporary); err != nil || len(left) > 0 {
		t.Errorf("it left %v: %v", left, err)
	}
}

func TestAKilledNodeLeavesNoOrphan(t *testing.T) {
	for name, text := range map[string]string{
		"behind a wrapper":       `"$0"; exit`,
		"that ignores its input": `echo "has the pid $$" >&2; exec /bin/sleep 3600`,
	} {
		t.Run(name, func(t *testing.T) {
			r, config := prepare(t), script(text)
			node := exec.Command(puppet("").Command, append([]string{config.Command}, config.Args...)...)
			node.Env, node.Stdout = []string{roleVariable + "=node", "TMPDIR=" + socketDir(t)}, r
			if err := node.Start(); err != nil {
				t.Fatal(err)
			}
			t.Cleanup(func() { _, _ = node.Process.Kill(), node.Wait() })
			r.untilLogged("has the pid")
			pid, _ := strconv.Atoi(regexp.MustCompile(`has the pid (\d+)`).FindStringSubmatch(r.logged())[1])
			if err := node.Process.Kill(); err != nil {
				t.Fatal(err)
			}
			r.untilGone(pid)
		})
	}
}
