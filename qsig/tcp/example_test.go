package tcp_test

import (
	"context"
	"fmt"
	"log"
	"net"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
	"github.com/pum-sidecar/pum-sidecar/qsig/tcp"
)

// One site asks another's directory, which does not know the badge.
func Example() {
	ctx, stop := context.WithTimeout(context.Background(), time.Minute)
	defer stop()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Panic(err)
	}
	go tcp.Serve(ctx, listener, tcp.Config{Serve: func(conn *signalling.Conn) {
		for _, invoke := range conn.Setup().APDUs {
			if err := conn.Answer(qsig.ReturnError(invoke.InvokeID, qsig.ErrInvalidServedUserNumber)); err != nil {
				log.Print(err)
			}
		}
	}})

	paris := tcp.NewPeer("paris", []string{listener.Addr().String()}, tcp.Config{})
	go paris.Run(ctx)
	invoke, err := qsig.PisnEnquiry.Invoke(1, qsig.PisnEnquiryArg{AlternativeID: "badge-7"})
	if err != nil {
		log.Panic(err)
	}
	setup := signalling.Setup{Calling: qsig.Number("1000"), Called: qsig.Number("2000"), APDUs: []qsig.APDU{invoke}}
	conn, err := paris.Connect(ctx, setup)
	for err != nil && ctx.Err() == nil { // it fails while the link is still coming up
		conn, err = paris.Connect(ctx, setup)
	}
	if err != nil {
		log.Panic(err)
	}
	defer conn.Release(qsig.CauseNormalClearing)
	fmt.Println(conn.Receive(ctx))
	// Output: [error 1 invalidServedUserNumber] <nil>
}
