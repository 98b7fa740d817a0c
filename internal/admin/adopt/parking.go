package adopt

import (
	"fmt"
	"strconv"
	"strings"
)

// When nobody fetches a parked call, Asterisk dials the device that parked it. For a user at another site that is the
// bare trunk, and the call would be lost. Asterisk leaves the step to the dialplan if this context has an extension
// named for the device (res/parking/parking_bridge_features.c).
const (
	parkingFile   = "res_parking.conf"
	returnContext = "park-dial"
)

// parker is the user whom the parked caller had reached, if that was at another site.
const parker = "${CUT(pum_row_${DIALEDPEERNUMBER},|,5)}"

// parkingText returns the part of the block that rings such a user again.
func (a *adoption) parkingText() string {
	lots := a.dir.Load(parkingFile)
	if !lots.Files[0].Exists || len(a.devices.Peers) == 0 {
		return ""
	}
	if own := a.dialplan.Section(returnContext); own != nil {
		a.report(own.Header, "a call that a user parks by keys from another site comes back to the trunk, not to them",
			"for a peer's trunk, dial Local/"+parker+"@pum-phone/n")
		return ""
	}
	seconds := 0
	for _, lot := range lots.Sections {
		if set, err := strconv.Atoi(lot.Value("comebackdialtime")); err == nil {
			seconds = max(seconds, set)
		}
	}
	if seconds == 0 {
		seconds = 30 // Asterisk's default
	}
	var text strings.Builder
	fmt.Fprintf(&text, "\n; A call that a user has parked from another site comes back to them.\n[%s]\n", returnContext)
	for _, trunk := range a.devices.Peers {
		fmt.Fprintf(&text, "exten => PJSIP_%s,1,Dial(${IF(${LEN(%s)}?Local/%[2]s@pum-phone/n:PJSIP/%[1]s)},%[3]d)\n",
			trunk, parker, seconds)
	}
	return text.String()
}

// returnsParkedCall reports whether a step is one of those, or one that Asterisk has made itself.
func (s LoadedStep) returnsParkedCall() bool {
	return s.Context == returnContext && (s.Source == "res_parking" || strings.Contains(s.Action, parker))
}
