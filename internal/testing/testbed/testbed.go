// Package testbed joins real switches, real sidecars and real SIP phones into a
// network of sites, for the demo and for tests.
package testbed

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"

	"golang.org/x/sync/errgroup"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

// Config describes a network. The first site has the numbers 1XXX, the second 2XXX, and so on.
type Config struct {
	Dir   string
	Sites []SiteConfig
	// Size is how many users and how many desks each site's switch knows.
	Size int
	// Detour, if set, gives the address by which one site reaches a node of another.
	Detour func(from, to, address string) string
}

// SiteConfig describes a site.
type SiteConfig struct {
	Name  string
	Kind  lab.Kind
	Nodes int    // 1 if 0; more need Redis
	State string // further lines for [state], such as the URL of a Redis
	Extra string // further sections
	// Policy holds further lines for [policy], which already has the emergency number and the handsets.
	Policy string
}

// Handsets is how many handsets, 1501 and up, can register at every site. Their home is the first site.
const Handsets = 6

// Network is running sites, each joined to each by a SIP trunk and a QSIG link.
type Network struct {
	Sites  []*Site
	config Config
}

// Site is a switch and its sidecar nodes. With the digit d, it has the number
// d000, users from d001 and desks from d101. No user is provisioned yet.
type Site struct {
	Name  string
	PBX   lab.PBX
	Nodes []*Node

	config  SiteConfig
	number  int
	sipPort int
}

// User returns the number of the site's nth user, counted from 1.
func (s *Site) User(n int) string { return strconv.Itoa(s.number + n) }

// Desk returns the number of the site's nth desk, counted from 1.
func (s *Site) Desk(n int) string { return strconv.Itoa(s.number + 100 + n) }

// Handset returns the number of the nth handset, counted from 1.
func Handset(n int) string { return strconv.Itoa(1500 + n) }

func (s *Site) pattern() string { return strconv.Itoa(s.number/1000) + "XXX" }

// Start returns once every node is ready and has its links up.
func Start(ctx context.Context, config Config) (*Network, error) {
	n := &Network{config: config}
	for i, site := range config.Sites {
		if err := n.plan(site, 1000*(i+1)); err != nil {
			return nil, err
		}
	}
	var starting errgroup.Group
	for _, site := range n.Sites {
		starting.Go(func() error { return n.start(ctx, site) })
	}
	err := starting.Wait()
	if err == nil {
		err = n.WaitReady(ctx)
	}
	if err != nil {
		n.Stop()
		return nil, err
	}
	return n, nil
}

// plan takes a site's ports, which the others must know before it starts.
func (n *Network) plan(config SiteConfig, number int) (err error) {
	port := func() int {
		free, failure := lab.FreePort()
		err = errors.Join(err, failure)
		return free
	}
	site := &Site{Name: config.Name, config: config, number: number, sipPort: port()}
	for i := range max(config.Nodes, 1) {
		site.Nodes = append(site.Nodes, &Node{
			Name: fmt.Sprintf("%s-%d", config.Name, i),
			API:  fmt.Sprint("127.0.0.1:", port()), QSIG: fmt.Sprint("127.0.0.1:", port()),
			Dir: filepath.Join(n.config.Dir, config.Name, fmt.Sprint("node-", i)),
		})
	}
	n.Sites = append(n.Sites, site)
	return err
}

func (n *Network) start(ctx context.Context, site *Site) error {
	pbx, err := site.config.Kind.StartPBX(ctx, n.pbxConfig(site))
	if err != nil {
		return fmt.Errorf("start the switch of %s: %w", site.Name, err)
	}
	site.PBX = pbx
	key := newKey()
	for i, node := range site.Nodes {
		if err := node.configure(n.nodeConfig(site, i), key); err != nil {
			return err
		}
		if err := node.Start(); err != nil {
			return err
		}
	}
	return nil
}

func (n *Network) pbxConfig(site *Site) lab.PBXConfig {
	config := lab.PBXConfig{Name: site.Name, Dir: filepath.Join(n.config.Dir, site.Name, "pbx"), SIPPort: site.sipPort}
	for i := 1; i <= n.config.Size; i++ {
		config.Desks, config.Users = append(config.Desks, site.Desk(i)), append(config.Users, site.User(i))
		for _, home := range n.Sites {
			config.Watched = append(config.Watched, home.User(i))
		}
	}
	for i := 1; i <= Handsets; i++ {
		config.Desks = append(config.Desks, Handset(i))
	}
	for _, peer := range n.Sites {
		if peer != site {
			config.Trunks = append(config.Trunks, lab.Trunk{Name: peer.Name, SIPPort: peer.sipPort, Numbers: peer.pattern()})
		}
	}
	for _, node := range site.Nodes {
		config.Nodes = append(config.Nodes, node.API)
	}
	return config
}

// WaitReady waits until every node is ready and has its links up.
func (n *Network) WaitReady(ctx context.Context) error {
	for _, site := range n.Sites {
		for _, node := range site.Nodes {
			if err := node.WaitStatus(ctx, "ready"); err != nil {
				return err
			}
		}
	}
	return nil
}

// WaitIdle waits until no switch has a channel left.
func (n *Network) WaitIdle(ctx context.Context) error {
	for _, site := range n.Sites {
		if err := site.PBX.WaitIdle(ctx); err != nil {
			return fmt.Errorf("%s: %w", site.Name, err)
		}
	}
	return nil
}

// Stop kills everything.
func (n *Network) Stop() {
	for _, site := range n.Sites {
		for _, node := range site.Nodes {
			if node.Process != nil {
				node.Process.Kill()
			}
		}
		if site.PBX != nil {
			site.PBX.Stop()
		}
	}
}
