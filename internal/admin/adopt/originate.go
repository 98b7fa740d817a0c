package adopt

import (
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// adoptOriginate has Originate, which takes one device, ring a Local channel while the phone has a row.
func (a *adoption) adoptOriginate(line *astconf.Line, application, arguments string) string {
	device := split(arguments, ',')[0]
	switch name := endpointOf(device); {
	case application != "originate" || undoOriginate(application, arguments) != arguments:
	case !a.devices.mayBePhone(a.devices.expand(device)):
	case device == "PJSIP/"+name && balanced(name):
		return originateDevice(name) + arguments[len(device):]
	default:
		a.report(line, "Originate rings the old phone", writeLocal)
	}
	return arguments
}

func undoOriginate(application, arguments string) string {
	device := split(arguments, ',')[0]
	_, plain, _ := strings.Cut(device, localEnd+":")
	plain = strings.TrimSuffix(plain, contactsSuffix)
	if application == "originate" && device == originateDevice(endpointOf(plain)) {
		return plain + arguments[len(device):]
	}
	return arguments
}
