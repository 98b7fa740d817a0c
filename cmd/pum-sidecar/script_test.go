package main

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/redislab"
)

// patience is how long a script waits for something that has to happen.
const patience = time.Minute

// TestScripts runs the built binary as an administrator would. The scripts in
// testdata/stores run once on each store.
//
// Each script has a loopback address of its own, $HOST, so that its ports are
// fixed and free. Variables are expanded in its .toml files, to which $STATE
// gives the store. berlin.toml and paris.toml are there unless it has its own.
func TestScripts(t *testing.T) {
	bin := t.TempDir()
	if output, err := exec.Command("go", "build", "-buildvcs=false", "-o", bin, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	for name, dir := range map[string]string{"any": "testdata", "embedded": "testdata/stores", "redis": "testdata/stores"} {
		t.Run(name, func(t *testing.T) {
			testscript.Run(t, testscript.Params{
				Dir: dir, RequireUniqueNames: true,
				Setup: func(env *testscript.Env) error {
					env.Setenv("PATH", bin+string(os.PathListSeparator)+env.Getenv("PATH"))
					if name == "redis" {
						env.Setenv("STATE", fmt.Sprintf("redis = %q", redislab.Start(env.T().(testing.TB))))
					}
					return setUp(env)
				},
				Cmds: map[string]func(*testscript.TestScript, bool, []string){
					"start": start, "await": await, "signal": sendSignal, "ended": ended,
					"berlin": atSite("berlin"), "paris": atSite("paris"),
					"eventually": eventually, "http": request, "garbage": garbage, "mode": mode, "append": appendLine,
				},
			})
		})
	}
}

var scriptCount atomic.Int32

func setUp(env *testscript.Env) error {
	pid := os.Getpid()
	env.Setenv("HOST", fmt.Sprintf("127.%d.%d.%d", 1+pid/250%250, pid%250, 1+scriptCount.Add(1)%250))
	env.Setenv("HOME", env.WorkDir)
	env.Values[nodesKey{}] = map[string]*process{}
	common, _ := filepath.Glob("testdata/*.toml")
	own, _ := filepath.Glob(filepath.Join(env.WorkDir, "*.toml"))
	written := map[string]bool{}
	for _, file := range append(own, common...) {
		text, err := os.ReadFile(file)
		if name := filepath.Base(file); err == nil && !written[name] {
			written[name] = true
			err = os.WriteFile(filepath.Join(env.WorkDir, name), []byte(os.Expand(string(text), env.Getenv)), 0o600)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// atSite makes "berlin ARGS" short for "exec pum-sidecar --config berlin.toml ARGS".
func atSite(site string) func(*testscript.TestScript, bool, []string) {
	return func(ts *testscript.TestScript, refused bool, args []string) {
		if err := ts.Exec("pum-sidecar", append([]string{"--config", site + ".toml"}, args...)...); (err != nil) != refused {
			ts.Fatalf("unexpected outcome: %v", err)
		}
	}
}

func waitFor(ts *testscript.TestScript, what string, happened func() bool) {
	for deadline := time.Now().Add(patience); !happened(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			ts.Fatalf("waited in vain for %s", what)
		}
	}
}

// eventually PATTERN SITE ARGS... repeats a command until its output matches.
func eventually(ts *testscript.TestScript, _ bool, args []string) {
	pattern := regexp.MustCompile(args[0])
	waitFor(ts, args[0], func() bool {
		_ = ts.Exec("pum-sidecar", append([]string{"--config", args[1] + ".toml"}, args[2:]...)...) // the output decides
		return pattern.MatchString(ts.ReadFile("stdout") + ts.ReadFile("stderr"))
	})
}

// http STATUS URL [TOKENFILE] makes a GET request, and prints the body.
func request(ts *testscript.TestScript, _ bool, args []string) {
	get, err := http.NewRequest(http.MethodGet, args[1], nil)
	ts.Check(err)
	if len(args) > 2 {
		get.Header.Set("Authorization", "Bearer "+strings.TrimSpace(ts.ReadFile(args[2])))
	}
	response, err := (&http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: patience}).Do(get)
	ts.Check(err)
	defer response.Body.Close()
	_, err = io.Copy(ts.Stdout(), response.Body)
	ts.Check(err)
	if strconv.Itoa(response.StatusCode) != args[0] {
		ts.Fatalf("got %s", response.Status)
	}
}

// garbage ADDRESS QUOTED sends bytes, and waits for the far end to close the connection.
func garbage(ts *testscript.TestScript, _ bool, args []string) {
	text, err := strconv.Unquote(`"` + args[1] + `"`)
	ts.Check(err)
	conn, err := net.Dial("tcp", args[0])
	ts.Check(err)
	defer conn.Close()
	ts.Check(conn.SetDeadline(time.Now().Add(patience)))
	_, err = io.WriteString(conn, text)
	ts.Check(err)
	if _, err := io.ReadAll(conn); os.IsTimeout(err) {
		ts.Fatalf("the connection stayed open")
	}
}

// mode OCTAL FILE... checks permissions.
func mode(ts *testscript.TestScript, _ bool, args []string) {
	for _, file := range args[1:] {
		info, err := os.Stat(ts.MkAbs(file))
		ts.Check(err)
		if got := fmt.Sprintf("%o", info.Mode().Perm()); got != args[0] {
			ts.Fatalf("%s has the mode %s", file, got)
		}
	}
}

// append FILE LINE... adds lines to a file.
func appendLine(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(ts.ReadFile(args[0])+strings.Join(args[1:], "\n")+"\n"), 0o600))
}
