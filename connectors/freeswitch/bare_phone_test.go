//go:build freeswitch

package freeswitch_test

import (
	"bufio"
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"strings"
)

// A barePhone is what the lab's phones cannot be: on TCP, behind NAT or in another domain. It answers no call.
type barePhone struct {
	*bench
	account string
	claims  string // the address that it gives as its own
	network string
	conn    net.Conn
	lines   *bufio.Reader
}

// barePhone registers. Behind NAT, it claims an address at which nothing listens.
func (b *bench) barePhone(network, account string, behindNAT bool) *barePhone {
	b.Helper()
	conn, err := net.Dial(network, b.site.Address())
	b.must(err)
	b.Cleanup(func() { conn.Close() })
	context.AfterFunc(b.ctx, func() { conn.Close() })
	p := &barePhone{b, account, conn.LocalAddr().String(), network, conn, bufio.NewReader(conn)}
	if behindNAT {
		p.claims = "127.0.0.9:9"
	}
	p.send("REGISTER", account, "Expires: 3600", "")
	p.await("SIP/2.0 200")
	return p
}

func (p *barePhone) send(method, to, header, body string) {
	p.Helper()
	user, _, _ := strings.Cut(p.account, "@")
	_, err := fmt.Fprintf(p.conn, strings.ReplaceAll(`%[1]s sip:%[2]s SIP/2.0
Via: SIP/2.0/%[3]s %[4]s;rport;branch=z9hG4bK%[5]s
From: <sip:%[6]s>;tag=1
To: <sip:%[2]s>
Call-ID: %[5]s
CSeq: 1 %[1]s
Max-Forwards: 70
Contact: <sip:%[7]s@%[4]s;transport=%[8]s>
%[9]s
Content-Length: %[10]d

%[11]s`, "\n", "\r\n"), method, to, strings.ToUpper(p.network), p.claims, rand.Text(), p.account, user, p.network,
		header, len(body), body)
	p.must(err)
}

func (p *barePhone) dials(number string) {
	p.Helper()
	_, domain, _ := strings.Cut(p.account, "@")
	const offer = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 9 RTP/AVP 0\r\n"
	p.send("INVITE", number+"@"+domain, "Content-Type: application/sdp", offer)
}

// await returns the headers of the next message that starts so.
func (p *barePhone) await(start string) (headers []string) {
	p.Helper()
	for found := false; ; {
		line, err := p.lines.ReadString('\n')
		if err != nil {
			p.Fatalf("%s got no %s: %v", p.account, start, err)
		}
		switch {
		case found && line == "\r\n":
			return headers
		case found:
			headers = append(headers, line)
		default:
			found = strings.HasPrefix(line, start)
		}
	}
}

// isBusy refuses the next call, and returns its From header.
func (p *barePhone) isBusy() (from string) {
	p.Helper()
	reply := "SIP/2.0 486 Busy Here\r\n"
	for _, header := range p.await("INVITE ") {
		switch name, _, _ := strings.Cut(header, ":"); name {
		case "From":
			from = header
			fallthrough
		case "Via", "To", "Call-ID", "CSeq":
			reply += header
		}
	}
	_, err := fmt.Fprint(p.conn, reply+"Content-Length: 0\r\n\r\n")
	p.must(err)
	p.await("ACK ")
	return from
}
