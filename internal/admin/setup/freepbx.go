package setup

import (
	"path/filepath"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/freepbx"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

// freePBXSteps is what their template sees.
type freePBXSteps struct {
	*site
	Commands, Instructions []string // for what has to be set in FreePBX itself
}

// freePBXSteps reports whether FreePBX manages the site's Asterisk.
func (s *site) freePBXSteps(c *config.Config) (steps freePBXSteps, managed bool) {
	dir, managed := s.freePBXDir()
	if !managed {
		return steps, false
	}
	steps.site = s
	adopted := c.Asterisk[0]
	adopted.Mailbox, adopted.BusyLamps = "{user}@default", true
	excluded := freepbx.Excluded(dir, adopted.Connector().Modules())
	for _, need := range append(freepbx.Needs(dir, s.Address), excluded...) {
		steps.Commands = append(steps.Commands, need.Commands...)
		if need.Instruction != "" {
			steps.Instructions = append(steps.Instructions, need.Instruction)
		}
	}
	if len(steps.Commands) > 0 {
		steps.Commands = append(steps.Commands, freepbx.ApplyConfig)
	}
	return steps, true
}

func (s *site) freePBXDir() (dir *astconf.Dir, managed bool) {
	path, err := filepath.Abs(s.SwitchDir)
	dir = &astconf.Dir{Path: path, Home: AsteriskDir}
	return dir, err == nil && s.Kind == Asterisk && freepbx.Manages(dir)
}

// PersonalCodes returns FreePBX's, for the configuration's template.
func (s *site) PersonalCodes() []string {
	if dir, managed := s.freePBXDir(); managed {
		return freepbx.PersonalCodes(dir.Load("extensions.conf"))
	}
	return nil
}

// takeEmergencyRoutes puts the numbers of FreePBX's emergency routes in place of the usual ones, which are a guess.
func (s *site) takeEmergencyRoutes() {
	usual := config.Policy{}.SpecialNumbers().Emergency.String()
	if dir, managed := s.freePBXDir(); managed && strings.Join(s.Emergency, ", ") == usual {
		if numbers := freepbx.EmergencyNumbers(dir.Load("extensions.conf")); len(numbers) > 0 {
			s.Emergency = numbers
		}
	}
}
