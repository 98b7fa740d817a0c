package adopt

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/fsconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/fusionpbx"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/setup"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

// freeSWITCHAdoption is the state of one run on a FreeSWITCH, with or without FusionPBX.
type freeSWITCHAdoption struct {
	Request
	*FreeSWITCHPlan
	freeswitch config.FreeSWITCH
	settings   *settingsFile
	site       connectors.Settings // with the emergency numbers that were found
	dir        *astconf.Dir
	files      *fsconf.Config

	phoneContexts []string
}

// PrepareFreeSWITCH works out all edits for one domain of a FreeSWITCH, and makes none.
func PrepareFreeSWITCH(ctx context.Context, request Request) (*FreeSWITCHPlan, error) {
	a := &freeSWITCHAdoption{Request: request, site: request.Config.DeskSettings()}
	if err := a.open(); err != nil {
		return nil, err
	}
	if err := a.shareEventSocket(); err != nil {
		return nil, err
	}
	adopt := a.adoptFiles
	if fusionpbx.Serves(a.files) {
		adopt = a.adoptFusionPBX
	}
	if err := adopt(ctx); err != nil {
		return nil, err
	}
	newPassword := a.ChangesSettings
	a.collectSettings(a.settings)
	a.ChangesSettings = a.ChangesSettings || newPassword
	return a.FreeSWITCHPlan, nil
}

func (a *freeSWITCHAdoption) open() error {
	index, err := chooseFreeSWITCH(a.Config, a.Switch)
	if err != nil {
		return err
	}
	a.freeswitch = a.Config.FreeSWITCH[index]
	a.settings, a.freeswitch.Desks, err = openTable(a.Config.File, setup.FreeSWITCH, index, a.freeswitch.Desks)
	if err != nil {
		return err
	}
	if a.dir, err = fsconf.Open(a.Dir, setup.FreeSWITCHDir); err != nil {
		return err
	}
	if a.files, err = fsconf.Load(a.dir, nil); err != nil {
		return fmt.Errorf("nothing was changed, since FreeSWITCH could not read this either:\n%w", err)
	}
	a.FreeSWITCHPlan = newFreeSWITCHPlan(a.files)
	a.access.Address = a.freeswitch.Address
	a.access.Password = cmp.Or(a.access.Password, a.freeswitch.Password)
	return nil
}

func chooseFreeSWITCH(c *config.Config, name string) (int, error) {
	var names []string
	for _, f := range c.FreeSWITCH {
		names = append(names, f.Name)
	}
	return chooseSwitch(c, setup.FreeSWITCH, names, name)
}

// shareEventSocket gives the node the password that the switch has. There is one for all clients, so a new one would
// lock out fs_cli and FusionPBX's pages.
func (a *freeSWITCHAdoption) shareEventSocket() error {
	socket := a.files.Module("event_socket.conf")
	address, password := a.files.EventSocket()
	_, port, _ := net.SplitHostPort(address)
	if _, ours, _ := net.SplitHostPort(a.freeswitch.Address); socket != nil && port != cmp.Or(ours, "8021") {
		a.report(socket.Line, "the event socket is at "+address+", and the node looks for it at another port",
			"set address under [[freeswitch]], unless a tunnel leads there")
	}
	switch {
	case password == "" || password == a.freeswitch.Password:
		return nil
	case a.freeswitch.PasswordFile == "":
		a.report(socket.Line, "the node has another password for the event socket", "give it this one")
		return nil
	}
	secret, err := (&astconf.Dir{Foreign: true}).File(a.freeswitch.PasswordFile)
	if err != nil {
		return err
	}
	a.Changes = append(a.Changes,
		Change{Path: secret.Path, Old: secret.Original, New: password + "\n", Generated: true})
	a.ChangesSettings = true
	return nil
}

// adoptFiles is for a FreeSWITCH that has its dialplan and directory in files.
func (a *freeSWITCHAdoption) adoptFiles(ctx context.Context) error {
	domain, err := findDomain(a.files, a.freeswitch.Domain)
	if err != nil {
		return err
	}
	profile := a.voicemailProfile()
	accounts := a.readAccounts(domain)
	a.askPINs(ctx, accounts, profile, a.freeswitch.Domain)
	a.findDesks(accounts, profile)
	dialled := reachableContexts(a.files.Section("dialplan"), a.phoneContexts)
	a.addEmergencyNumbers(dialled)
	if err := a.writeTableDialplan(); err != nil {
		return err
	}
	a.loadModules()
	a.includeTableDialplan(slices.Concat(a.phoneContexts, a.peerContexts()))
	a.adoptDialStrings(domain)
	a.adoptDialplanContacts()
	a.adoptModuleContacts()
	a.reportUnseen(dialled)
	a.reportHiddenExtensions(dialled)
	if _, err := fsconf.Load(a.dir, nil); err != nil {
		return fmt.Errorf("nothing was changed, since FreeSWITCH could not read the result:\n%w", err)
	}
	a.collect(a.files.Files)
	a.removeTableDialplans(a.dir, a.files.Files)
	return nil
}

// findDomain also takes the one whose name only a running FreeSWITCH knows, as in the stock $${local_ip_v4}.
func findDomain(files *fsconf.Config, name string) (*fsconf.Element, error) {
	if domain := files.Section("directory").Find("domain", name); domain != nil {
		return domain, nil
	}
	var names []string
	var unknown []*fsconf.Element
	for domain := range files.Section("directory").All("domain") {
		names = append(names, domain.Name())
		if fsconf.IsUnknown(domain.Name()) {
			unknown = append(unknown, domain)
		}
	}
	if len(unknown) == 1 {
		return unknown[0], nil
	}
	if len(names) == 0 {
		return nil, fmt.Errorf("the files of %s have no directory. If a server supplies it, docs/adopt-freeswitch.md "+
			"says what that has to send", filepath.Dir(files.Files[0].Path))
	}
	return nil, fmt.Errorf("the directory has no domain %s, but only %s: correct domain under [[freeswitch]]",
		name, strings.Join(names, ", "))
}

func (a *freeSWITCHAdoption) renderTableDialplan() (string, error) {
	return freeswitch.RenderTableDialplan(a.site, a.freeswitch.Connector())
}

// writeTableDialplan notes the change itself, since that is no file of lines to edit.
func (a *freeSWITCHAdoption) writeTableDialplan() error {
	file, err := a.dir.File(freeswitch.TableDialplanName(a.freeswitch.Domain))
	if err != nil {
		return err
	}
	if file.Original != "" && !setup.IsDialplan(file.Original) {
		return fmt.Errorf("%s is not pum-sidecar's dialplan: give it another name", file.Path)
	}
	text, err := a.renderTableDialplan()
	a.generate(file, text, a.files.Files[0])
	return err
}

// generate notes that a file of ours is to have a text.
func (p *Plan) generate(file *astconf.File, text string, model *astconf.File) {
	if text != file.Original {
		p.Changes = append(p.Changes, Change{
			Path: file.Path, Old: file.Original, New: text, Creates: !file.Exists, Generated: true, model: model.Path,
		})
	}
}

// isSitesOwn leaves out what stands in our dialplans.
func isSitesOwn(e *fsconf.Element) bool { return !setup.IsDialplan(e.Line.File.Original) }
