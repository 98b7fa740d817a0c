package doctor_test

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/rehearsal"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

var installation *lab.Asterisk

func TestMain(m *testing.M) { os.Exit(testbed.MainWithAsterisk(&installation, m.Run)) }

const (
	file    = "pum-sidecar.toml"
	stopped = "failure node process: it is not running.* => .*pum-sidecar serve"
)

// site is an administrator whose site has no switch.
type site struct {
	*rehearsal.Admin
	link, api string
}

// newSite gives berlin the numbers 1XXX. The comments in its file mark where tests add keys.
func newSite(t *testing.T) *site {
	s := &site{Admin: rehearsal.New(t)}
	s.link, s.api = s.Address(), s.Address()
	s.Write(file, fmt.Sprintf("[site]\nname = \"berlin\"\nnumber = \"1000\"\nnumbers = [\"1XXX\"]\n#site\n[state]\n#state\n"+
		"[qsig]\nlisten = %q\n#qsig\n[api]\nlisten = %q\n#api\n#end\n", s.link, s.api))
	return s
}

func (s *site) add(where, format string, args ...any) (undo func()) {
	s.Helper()
	return s.Edit(file, "#"+where+"\n", fmt.Sprintf(format, args...)+"\n#"+where+"\n")
}

func (s *site) serve() *lab.Process {
	s.Helper()
	return s.Start("pum-sidecar serve", "msg=(ready|degraded)")
}

func (s *site) awaitOutput(command, pattern string) {
	s.Helper()
	s.Must(testbed.Eventually(s.Ctx, func() error {
		if stdout, _, _ := s.Try("pum-sidecar " + command); !regexp.MustCompile(`\b` + pattern).MatchString(stdout) {
			return errors.New(stdout)
		}
		return nil
	}))
}
