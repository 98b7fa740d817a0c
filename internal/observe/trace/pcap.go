package trace

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"slices"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// Pcap writes messages as a capture that Wireshark opens as Q.931 with no
// settings: each in a TPKT, on a made-up TCP connection for each link. This
// site is 192.0.2.1, and its peers follow in the order in which they appear.
type Pcap struct {
	out   *pcapgo.Writer
	peers []string
	// octets counts what each connection has carried, received and sent, for TCP's sequence numbers.
	octets map[endpoint][2]uint32
}

type endpoint struct {
	host byte
	port layers.TCPPort
}

// NewPcap writes the file's header.
func NewPcap(w io.Writer) (*Pcap, error) {
	p := &Pcap{out: pcapgo.NewWriter(w), octets: map[endpoint][2]uint32{}}
	return p, p.out.WriteFileHeader(1<<16, layers.LinkTypeRaw)
}

// Write adds a message. It passes over verdicts, and over segments, which the whole message follows.
func (p *Pcap) Write(m Message) (written bool, err error) {
	if m.Hex == "" || m.Type == qsig.MsgSegment.String() {
		return false, nil
	}
	octets, err := hex.DecodeString(m.Hex)
	if err != nil {
		return false, fmt.Errorf("message %d: %w", m.Serial, err)
	}
	tpkt := append(binary.BigEndian.AppendUint16([]byte{3, 0}, uint16(4+len(octets))), octets...)
	ip, tcp := p.headers(m, uint32(len(tpkt)))
	if err := tcp.SetNetworkLayerForChecksum(ip); err != nil {
		return false, err
	}
	packet := gopacket.NewSerializeBuffer()
	if err := gopacket.SerializeLayers(packet, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}, ip, tcp, gopacket.Payload(tpkt)); err != nil {
		return false, err
	}
	size := len(packet.Bytes())
	return true, p.out.WritePacket(gopacket.CaptureInfo{Timestamp: m.Time, CaptureLength: size, Length: size}, packet.Bytes())
}

func (p *Pcap) headers(m Message, size uint32) (*layers.IPv4, *layers.TCP) {
	// Wireshark knows no protocol on these ports, and so tries Q.931 in a TPKT.
	const ownPort, firstFarPort, farPorts = 4029, 61000, 1000
	if !slices.Contains(p.peers, m.Peer) {
		p.peers = append(p.peers, m.Peer)
	}
	far := endpoint{host: byte(2 + slices.Index(p.peers, m.Peer)%253), port: layers.TCPPort(firstFarPort + m.Link%farPorts)}
	ip := &layers.IPv4{Version: 4, TTL: 64, Protocol: layers.IPProtocolTCP, SrcIP: net.IPv4(192, 0, 2, far.host), DstIP: net.IPv4(192, 0, 2, 1)}
	tcp := &layers.TCP{SrcPort: far.port, DstPort: ownPort, PSH: true, ACK: true, Window: 0xffff}
	way, carried := 0, p.octets[far]
	if m.Sent {
		way, ip.SrcIP, ip.DstIP, tcp.SrcPort, tcp.DstPort = 1, ip.DstIP, ip.SrcIP, tcp.DstPort, tcp.SrcPort
	}
	tcp.Seq, tcp.Ack = 1+carried[way], 1+carried[1-way]
	carried[way] += size
	p.octets[far] = carried
	return ip, tcp
}
