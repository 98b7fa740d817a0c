package signalling_test

import (
	"context"
	"fmt"
	"log"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

// A link needs only a way to send messages. Here the far end is played by hand.
func ExampleLink() {
	sent := make(chan qsig.Message, 8)
	link := signalling.NewLink(signalling.Config{Send: func(raw []byte) {
		message, _ := qsig.ParseMessage(raw) // the link has just encoded it
		sent <- message
	}})
	conn, err := link.Connect(signalling.Setup{Calling: qsig.Number("1000"), Called: qsig.Number("2000")})
	if err != nil {
		log.Panic(err)
	}
	setup := <-sent
	fmt.Println(setup.Type)

	refusal := qsig.Message{Type: qsig.MsgReleaseComplete, CallRef: setup.CallRef}
	refusal.CallRef.ToOriginator = true
	refusal.Add(qsig.CauseElement(qsig.CauseCongestion))
	raw, err := refusal.AppendBinary(nil)
	if err == nil {
		err = link.Receive(raw)
	}
	if err != nil {
		log.Panic(err)
	}
	_, err = conn.Receive(context.Background())
	fmt.Println(err)
	// Output:
	// SETUP
	// the signalling connection was cleared with cause 42 (congestion)
}
