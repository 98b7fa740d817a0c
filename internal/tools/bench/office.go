package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/office"
)

// An office's people are counted from 1. Those from firstSeated call each other, and those from firstMover change
// between two desks each. The first four are left out, since the office's groups and queue have them.
const (
	firstSeated = 5
	firstMover  = firstSeated + seated
	movers      = 22
	officeSize  = firstMover + 2*movers - 1
)

// An officePBX is an ordinary office's switch, whose phones all answer at once.
type officePBX struct {
	office.Branch
	rig                                *rig
	kind                               office.Kind
	process                            *lab.Process
	switchPort, callerPort, calleePort int
	perSecond                          int // the steady rate of calls
	// phoneOf is the phone at which a person should be.
	phoneOf func(person int) string
	placed  int
	latest  []officeCall
}

// An adoptedPBX is one after adopt, with a node on Redis. Its people have left their own phones for the spare desks.
type adoptedPBX struct {
	*officePBX
	site   *site
	api    *api.Client
	table  connectors.Table
	movers [movers]mover
}

// A finder looks for the installation of a switch.
type finder func(context.Context) (office.Kind, error)

func findAsterisk(ctx context.Context) (office.Kind, error) {
	installation, err := lab.FindAsterisk(ctx, io.Discard)
	return office.OnAsterisk(installation), err
}

// asterisk is for the rows that run on no other switch.
func (o *officePBX) asterisk() *lab.Site { return o.Switch.(*office.Office).Site }

func (r *rig) startOffice(ctx context.Context, find finder, name string) (*officePBX, error) {
	kind, err := find(ctx)
	if err != nil {
		return nil, err
	}
	ports, err := freePorts(2)
	if err != nil {
		return nil, err
	}
	starting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	pair, err := office.Open(starting, kind, kind, office.Config{Dir: r.path(name), Size: officeSize, ForLoad: true})
	if err != nil {
		return nil, err
	}
	r.atEnd(pair.Stop)
	pair[1].Stop() // no call goes there
	o := &officePBX{Branch: pair[0], rig: r, kind: kind, callerPort: ports[0], calleePort: ports[1]}
	switch s := o.Switch.(type) {
	case *office.Office:
		o.process, o.switchPort, o.perSecond = s.Process, s.SIPPort, callsPerSecond
	case *office.FreeSWITCH:
		o.process, o.switchPort, o.perSecond = s.Process, s.PhonesPort, callsPerSecondOnFreeSWITCH
	}
	o.phoneOf = func(person int) string { return o.Person(person).Endpoint }
	var phones []string
	for person := firstSeated; person <= officeSize; person++ {
		phones = append(phones, o.Person(person).Endpoint, o.Desk(person))
	}
	if err := r.startCallee(ctx, o.calleePort); err != nil {
		return nil, err
	}
	return o, r.register(ctx, loopback(o.switchPort), loopback(o.calleePort), phones, len(phones))
}

// startOffices returns the same office twice, both warm.
func (r *rig) startOffices(ctx context.Context, find finder) (before *officePBX, after *adoptedPBX, err error) {
	if after, err = r.startAdopted(ctx, find); err != nil {
		return nil, nil, err
	}
	if before, err = r.startOffice(ctx, find, "before"); err != nil {
		return nil, nil, err
	}
	return before, after, before.warmUp(ctx)
}

func (o *officePBX) warmUp(ctx context.Context) error {
	_, err := o.place(ctx, o.perSecond, 2*time.Second)
	return err
}

func (r *rig) startAdopted(ctx context.Context, find finder) (*adoptedPBX, error) {
	pbx, err := r.startOffice(ctx, find, "adopted")
	if err != nil {
		return nil, err
	}
	r.note("%v; a node on Redis; calls of %v among %d desks", pbx.kind, r.hold, seated)
	o := &adoptedPBX{officePBX: pbx}
	o.phoneOf = o.Desk
	for _, step := range []func(context.Context) error{o.Init, o.Adopt, o.startNode, o.seatPeople, o.warmUp} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	return o, o.site.profile(ctx)
}

// startNode adds Redis and the crowd's numbers to what init has written.
func (o *adoptedPBX) startNode(ctx context.Context) (err error) {
	o.site = &site{rig: o.rig, Node: *o.Node}
	o.site.Name = "node"
	if o.site.redis, err = o.rig.startRedis(ctx); err != nil {
		return err
	}
	written, err := os.ReadFile(o.site.ConfigFile())
	if err != nil {
		return err
	}
	text := strings.NewReplacer(
		`["1XXX"]`, `["1XXX", "1XXXXXXX", "1XXXXXXXX"]`,
		"busy_lamps = true", fmt.Sprint("busy_lamps = ", o.rig.busyLamps),
		"[state]\n", fmt.Sprintf("[state]\nredis = \"redis://127.0.0.1:%s\"\n", o.site.redis.port),
	).Replace(string(written))
	if err := os.WriteFile(o.site.ConfigFile(), []byte(text), 0o600); err != nil {
		return err
	}
	if o.site.peer, err = startPeer(ctx, o.Peer.Node.QSIG, o.site.QSIG, o.rig.users); err != nil {
		return err
	}
	if err := o.site.launch(ctx); err != nil {
		return err
	}
	loaded, err := config.Load(o.site.ConfigFile())
	if err != nil {
		return err
	}
	onAsterisk := len(loaded.Asterisk) > 0
	if loaded.State.Redis == "" || onAsterisk && loaded.Asterisk[0].BusyLamps != o.rig.busyLamps {
		return fmt.Errorf("init and adopt have written settings that the bench cannot change:\n%s", written)
	}
	if o.api, err = api.NewClient(loaded); err != nil || !onAsterisk {
		return err
	}
	o.rig.note("busy_lamps = %v", o.rig.busyLamps)
	o.table, err = asterisk.NewTable(loaded.Asterisk[0].Connector())
	return err
}

func (o *adoptedPBX) seatPeople(ctx context.Context) error {
	for n := firstSeated; n < firstMover+movers; n++ {
		person := o.Person(n)
		user := api.NewUser{Number: person.Number, UserEdit: api.UserEdit{Name: &person.Name, PIN: &person.PIN}}
		if err := o.api.Call(ctx, "POST /v1/users", user, nil); err != nil {
			return err
		}
		if err := o.logIn(ctx, person.Number, person.PIN, o.Desk(n)); err != nil {
			return err
		}
	}
	return nil
}

func (o *adoptedPBX) logIn(ctx context.Context, user, pin, desk string) error {
	return o.api.Call(ctx, "POST /v1/login", api.Login{Who: api.Who{User: user, PIN: pin}, Desk: desk}, nil)
}
