package testbed

import (
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

func newKey() string {
	key := make([]byte, 32)
	rand.Read(key)
	return hex.EncodeToString(key)
}

func (n *Network) nodeConfig(site *Site, index int) string {
	var text strings.Builder
	node := site.Nodes[index]
	fmt.Fprintf(&text, "[site]\nname = %q\nnumber = \"%d\"\nnumbers = [%q]\nkey_file = %q\n\n", site.Name, site.number, site.pattern(), keyFile)
	fmt.Fprintf(&text, "[state]\ndir = \"data\"\n%s\n", site.config.State)
	fmt.Fprintf(&text, "[qsig]\nlisten = %q\n\n[api]\nlisten = %q\n\n", node.QSIG, node.API)
	fmt.Fprintf(&text, "[policy]\nemergency_numbers = [%q]\nhandsets = [\"15XX\"]\n%s\n", lab.EmergencyNumber, site.config.Policy)
	for _, peer := range n.Sites {
		if peer == site {
			continue
		}
		var addresses []string
		for _, far := range peer.Nodes {
			address := far.QSIG
			if n.config.Detour != nil {
				address = cmp.Or(n.config.Detour(site.Name, peer.Name, address), address)
			}
			addresses = append(addresses, strconv.Quote(address))
		}
		fmt.Fprintf(&text, "[[peer]]\nname = %q\nnumber = \"%d\"\nnumbers = [%q]\naddresses = [%s]\n\n",
			peer.Name, peer.number, peer.pattern(), strings.Join(addresses, ", "))
	}
	return text.String() + site.PBX.Section(index) + "\n" + site.config.Extra
}
