package asterisk

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// Inventory is what an Asterisk says of itself, by which a doctor can tell how far it has been adopted.
type Inventory struct {
	// EntityID and ConfigDir together tell one Asterisk from another, as `core show settings` has them.
	EntityID, ConfigDir string
	Modules             map[string]bool // those that run, without ".so"
	Endpoints           []Endpoint      // PJSIP's, by name
	// TableFault wraps connectors.ErrNoTable or connectors.ErrTableCleared, or is nil.
	TableFault error
	// TableFilled is set once a node has written the whole table.
	TableFilled bool
}

// Endpoint is one of an [Inventory]. Without func_pjsip_endpoint it has no context.
type Endpoint struct {
	Name, Context string
	Desk, Peer    string // the number or the peer that the configuration gives it, if any
	// Unqualified is set for a peer's trunk whose state Asterisk does not probe.
	Unqualified bool
}

// validName keeps a name that Asterisk reports out of the dialplan's syntax.
var validName = regexp.MustCompile(`^[\w.+-]+$`)

// Inventory changes nothing in Asterisk. Call it once [Connector.Diagnose] has found no failure.
func (c *Connector) Inventory(ctx context.Context) (inventory Inventory, err error) {
	if inventory.Modules, err = c.control.Modules(ctx); err != nil {
		return inventory, err
	}
	kept := &table{endpoints: c.endpoints, control: c.control}
	if _, err := kept.Phones(ctx); errors.Is(err, connectors.ErrNoTable) {
		inventory.TableFault = err
	} else if err != nil {
		return inventory, err
	} else if err := inventory.readTable(ctx, kept); err != nil {
		return inventory, err
	}
	if inventory.Endpoints, err = c.listEndpoints(ctx); err != nil {
		return inventory, err
	}
	return inventory, c.control.read(ctx, func(read reader) error {
		identity, err := read("ENTITYID", "ASTETCDIR")
		if err != nil {
			return err
		}
		inventory.EntityID, inventory.ConfigDir = identity[0], identity[1]
		if !inventory.Modules["func_pjsip_endpoint"] {
			return nil
		}
		return inventory.readEndpoints(read)
	})
}

func (i *Inventory) readTable(ctx context.Context, kept *table) error {
	marks, err := kept.Read(ctx, []string{pausedKey, completeKey})
	if marks[pausedKey] != "" {
		i.TableFault = connectors.ErrTableCleared
	}
	i.TableFilled = marks[completeKey] != ""
	return err
}

func (c *Connector) listEndpoints(ctx context.Context) (endpoints []Endpoint, err error) {
	listed, err := c.control.Endpoints(ctx)
	for _, e := range listed {
		if e.Technology == "PJSIP" && validName.MatchString(e.Resource) {
			desk, peer := c.endpoints.owner("PJSIP/" + e.Resource)
			endpoints = append(endpoints, Endpoint{Name: e.Resource, Desk: desk, Peer: peer})
		}
	}
	slices.SortFunc(endpoints, func(a, b Endpoint) int { return strings.Compare(a.Name, b.Name) })
	return endpoints, err
}

func (i *Inventory) readEndpoints(read reader) error {
	var names []string
	for _, e := range i.Endpoints {
		names = append(names, e.Name)
	}
	contexts, err := read.each("PJSIP_ENDPOINT(%s,context)", names)
	for n := 0; n < len(contexts) && err == nil; n++ {
		e := &i.Endpoints[n]
		if e.Context = contexts[n]; e.Peer != "" && i.Modules["func_pjsip_aor"] {
			e.Unqualified, err = isUnqualified(read, e.Name)
		}
	}
	return err
}

// isUnqualified reports whether an endpoint has a contact that is never probed, and so always counts as reachable.
func isUnqualified(read reader, endpoint string) (bool, error) {
	listed, err := read("PJSIP_ENDPOINT(" + endpoint + ",aors)")
	if err != nil {
		return false, err
	}
	aors := strings.Split(strings.ReplaceAll(listed[0], " ", ""), ",")
	aors = slices.DeleteFunc(aors, func(name string) bool { return !validName.MatchString(name) })
	frequencies, err := read.each("PJSIP_AOR(%s,qualify_frequency)", aors)
	return slices.Contains(frequencies, "0"), err
}
