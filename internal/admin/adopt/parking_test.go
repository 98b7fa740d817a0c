package adopt_test

import (
	"strings"
	"testing"
)

func TestParkedCallsComeBackAcrossATrunk(t *testing.T) {
	t.Parallel()
	site := func(dialplan, lots string) files {
		own := files{"extensions.conf": dialplan, "pjsip.conf": paris + phones + "[1001](phone)\n"}
		if lots != "" {
			own["res_parking.conf"] = lots
		}
		return own
	}
	adopted, _ := roundTrip(t, site("[in]\n", "[default]\ncomebackdialtime = 45\n"))
	expect(t, adopted["extensions.conf"], "\n[park-dial]\nexten => PJSIP_paris,1,Dial(", ":PJSIP/paris)},45)\n")

	if adopted, _ := roundTrip(t, site("[in]\n", "")); strings.Contains(adopted["extensions.conf"], "park-dial") {
		t.Errorf("a site that parks no calls got:\n%s", adopted["extensions.conf"])
	}

	adopted, reports := roundTrip(t, site("[in]\n[park-dial]\nexten => _PJSIP_.,1,Hangup()\n", "[default]\n"))
	expect(t, reports, "comes back to the trunk")
	if strings.Contains(adopted["extensions.conf"], "PJSIP_paris") {
		t.Errorf("the site's own rule is overridden:\n%s", adopted["extensions.conf"])
	}
}
