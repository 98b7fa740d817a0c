package qsig

import (
	"maps"

	"github.com/pum-sidecar/pum-sidecar/qsig/internal/schema"
)

// BasicService is a kind of call. In message waiting operations it may also
// be a kind of message, with a value from 37 to 42 or from 51 to 75.
type BasicService uint8

// The basic services.
const (
	AllServices         BasicService = 0
	Speech              BasicService = 1
	UnrestrictedDigital BasicService = 2
	Audio3100Hz         BasicService = 3
	Telephony           BasicService = 32
	Teletex             BasicService = 33
	TelefaxGroup4       BasicService = 34
	Videotex            BasicService = 35
	Videotelephony      BasicService = 36
)

var basicServiceNames = schema.Names{
	0: "allServices", 1: "speech", 2: "unrestrictedDigitalInformation", 3: "audio3100Hz",
	32: "telephony", 33: "teletex", 34: "telefaxGroup4Class1", 35: "videotexSyntaxBased", 36: "videotelephony",
}

var messageKindNames = func() schema.Names {
	names := schema.Names{
		37: "telefaxGroup2-3", 38: "reservedNotUsed1", 39: "reservedNotUsed2", 40: "reservedNotUsed3",
		41: "reservedNotUsed4", 42: "reservedNotUsed5",
		51: "email", 52: "video", 53: "fileTransfer", 54: "shortMessageService",
		55: "speechAndVideo", 56: "speechAndFax", 57: "speechAndEmail", 58: "videoAndFax",
		59: "videoAndEmail", 60: "faxAndEmail", 61: "speechVideoAndFax", 62: "speechVideoAndEmail",
		63: "speechFaxAndEmail", 64: "videoFaxAndEmail", 65: "speechVideoFaxAndEmail",
		66: "multimediaUnknown", 67: "serviceUnknown",
		68: "futureReserve1", 69: "futureReserve2", 70: "futureReserve3", 71: "futureReserve4",
		72: "futureReserve5", 73: "futureReserve6", 74: "futureReserve7", 75: "futureReserve8",
	}
	maps.Copy(names, basicServiceNames)
	return names
}()

// String returns the ASN.1 name.
func (s BasicService) String() string { return nameOf(messageKindNames, "service", int(s)) }

// ServiceOption says which calls a registration covers.
type ServiceOption uint8

// The service options.
const (
	InCall ServiceOption = iota
	OutCall
	AllCall
)

var serviceOptionNames = schema.Names{0: "inCallRegistration", 1: "outCallRegistration", 2: "allCallRegistration"}

// String returns the ASN.1 name.
func (o ServiceOption) String() string { return nameOf(serviceOptionNames, "option", int(o)) }
