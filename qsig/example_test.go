package qsig_test

import (
	"fmt"
	"log"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

func Example() {
	invoke, err := qsig.PumRegistr.Invoke(1, qsig.PumRegistrArg{
		User:        qsig.UserID{Number: qsig.Number("2001")},
		HostingAddr: qsig.Number("3105"),
		PIN:         qsig.PIN{Digits: "4711"},
	})
	if err != nil {
		log.Fatal(err)
	}
	facility, err := qsig.FacilityElements(invoke)
	if err != nil {
		log.Fatal(err)
	}
	sent := qsig.Message{Type: qsig.MsgFacility, CallRef: qsig.CallRef{Value: 7, Len: 2}}
	sent.Add(facility...)
	wire, err := sent.AppendBinary(nil)
	if err != nil {
		log.Fatal(err)
	}

	received, err := qsig.ParseMessage(wire)
	if err != nil {
		log.Fatal(err)
	}
	apdus, err := received.APDUs()
	if err != nil {
		log.Fatal(err)
	}
	arg, err := qsig.PumRegistr.Argument(apdus[0])
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(apdus[0], "for", arg.User.Number.Digits, "at", arg.HostingAddr.Digits, "with PIN", arg.PIN)
	// Output: invoke 1 pumRegistr for 2001 at 3105 with PIN ****
}
