package signalling

import (
	"errors"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// Setup is what opens a connection.
type Setup struct {
	Calling, Called qsig.PartyNumber
	// TransitCount is how many PINXs have relayed the connection (ECMA-225).
	TransitCount int
	APDUs        []qsig.APDU
}

// These two mark a SETUP as call independent: no bearer, and the D-channel alone.
var (
	noBearer = qsig.Element{ID: qsig.IEBearerCapability, Data: []byte{0xa8, 0x80}}
	dChannel = qsig.Element{ID: qsig.IEChannelID, Data: []byte{0xac}}
)

func (s Setup) message() (qsig.Message, error) {
	facilities, err := qsig.FacilityElements(s.APDUs...)
	message := qsig.Message{Type: qsig.MsgSetup}
	message.Add(qsig.Element{ID: qsig.IESendingComplete}, noBearer, dChannel)
	message.Add(facilities...)
	if s.Calling.Digits != "" {
		message.Add(qsig.CallingElement(qsig.PresentedNumber{Number: s.Calling}))
	}
	message.Add(qsig.CalledElement(s.Called))
	if s.TransitCount > 0 {
		message.Add(qsig.TransitCounterElement(s.TransitCount))
	}
	return message, err
}

func parseSetup(message qsig.Message) (setup Setup, rejects []qsig.APDU) {
	calling, _ := message.Calling()
	setup.Calling = calling.Number
	setup.Called, _ = message.Called()
	setup.TransitCount, _ = message.TransitCount()
	setup.APDUs, rejects = readAPDUs(message)
	return setup, rejects
}

// readAPDUs returns the sound APDUs of a message, and the reject that a broken one earns.
func readAPDUs(message qsig.Message) (apdus, rejects []qsig.APDU) {
	apdus, err := message.APDUs()
	if broken, ok := errors.AsType[*qsig.ComponentError](err); ok {
		rejects = append(rejects, broken.Reject)
	}
	return apdus, rejects
}
