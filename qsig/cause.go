package qsig

// Cause is a Q.850 cause value.
type Cause uint8

// The causes that the mobility procedures and their connections use.
const (
	CauseUnallocatedNumber       Cause = 1
	CauseNoRoute                 Cause = 3
	CauseNormalClearing          Cause = 16
	CauseUserBusy                Cause = 17
	CauseSubscriberAbsent        Cause = 20
	CauseCallRejected            Cause = 21
	CauseRoutingError            Cause = 25
	CauseInvalidNumberFormat     Cause = 28
	CauseFacilityRejected        Cause = 29
	CauseStatusEnquiryResponse   Cause = 30
	CauseNormalUnspecified       Cause = 31
	CauseTemporaryFailure        Cause = 41
	CauseCongestion              Cause = 42
	CauseBearerNotImplemented    Cause = 65
	CauseFacilityNotImplemented  Cause = 69
	CauseInvalidCallRef          Cause = 81
	CauseIncompatibleDestination Cause = 88
	CauseMandatoryElementMissing Cause = 96
	CauseUnknownMessage          Cause = 97
	CauseWrongState              Cause = 101
	CauseTimerExpiry             Cause = 102
)

var causeNames = map[Cause]string{
	CauseUnallocatedNumber:       "unallocated number",
	CauseNoRoute:                 "no route to destination",
	CauseNormalClearing:          "normal clearing",
	CauseUserBusy:                "user busy",
	CauseSubscriberAbsent:        "subscriber absent",
	CauseCallRejected:            "call rejected",
	CauseRoutingError:            "routing error",
	CauseInvalidNumberFormat:     "invalid number format",
	CauseFacilityRejected:        "facility rejected",
	CauseStatusEnquiryResponse:   "response to STATUS ENQUIRY",
	CauseNormalUnspecified:       "normal, unspecified",
	CauseTemporaryFailure:        "temporary failure",
	CauseCongestion:              "congestion",
	CauseBearerNotImplemented:    "bearer not implemented",
	CauseFacilityNotImplemented:  "facility not implemented",
	CauseInvalidCallRef:          "invalid call reference",
	CauseIncompatibleDestination: "incompatible destination",
	CauseMandatoryElementMissing: "mandatory element missing",
	CauseUnknownMessage:          "unknown message type",
	CauseWrongState:              "message wrong for the call state",
	CauseTimerExpiry:             "timer expiry",
}

func (c Cause) String() string { return nameOf(causeNames, "cause", c) }

// CauseElement returns a Cause element that names the local private network
// as its location.
func CauseElement(c Cause) Element {
	const localPrivateNetwork = 1
	return Element{ID: IECause, Data: []byte{lastOctet | localPrivateNetwork, lastOctet | byte(c)}}
}

// Cause returns the value of the first Cause element.
func (m Message) Cause() (Cause, bool) {
	e, _ := m.Find(IECause)
	at := 1
	if len(e.Data) > 0 && e.Data[0]&lastOctet == 0 {
		at++ // a recommendation octet follows the location
	}
	if at >= len(e.Data) {
		return 0, false
	}
	return Cause(e.Data[at] &^ lastOctet), true
}
