package doctor

import "strings"

// checkFreePBXAccess says what to set, when ARI does not answer and the Asterisk on this machine is a FreePBX's.
func (e *examination) checkFreePBXAccess(about *notes) {
	survey := e.local.surveys[about.name].FreePBX
	if survey == nil {
		return
	}
	for _, p := range survey.Problems {
		if p.Subject == "access" {
			about.fail(p.Subject, "on this machine's FreePBX, "+p.Problem, p.Edit)
		}
	}
}

// checkFreePBX takes the place of the checks that judge steps by the forms of an adopted Asterisk.
func (c *adoptionCheck) checkFreePBX(adopted bool) {
	for _, p := range c.freePBX.Problems {
		c.about.warn(p.Subject, p.Place(false)+": "+p.Problem, p.Edit)
	}
	switch contexts := c.loaded.Unspliced(c.freePBX); {
	case !adopted:
	case len(contexts) > 0:
		c.about.fail("dials", "Asterisk has FreePBX's own steps in "+strings.Join(contexts, ", "), overlayRemedy)
	default:
		c.about.fine("dials", "the overlay is in force over FreePBX's dialplan")
	}
}

const overlayRemedy = adoptRemedy + "; if this stays, see that Asterisk's user can run the #exec line in " +
	"extensions_override_freepbx.conf"
