package adopt

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/fsconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/fusionpbx"
)

// The orders of our entries in FusionPBX's dialplan.
const (
	tableOrder      = 1   // ahead of user_exists, at 10, which reads who calls
	registeredOrder = 506 // ahead of call-forward-not-registered
)

// builtInDialString is what FusionPBX's directory has where no setting gives one.
const builtInDialString = "{sip_invite_domain=${dialed_domain},presence_id=${dialed_user}@${dialed_domain}}" +
	"${sofia_contact(*/${dialed_user}@${dialed_domain})}"

// tenantEdits is what a plan changes in FusionPBX's database.
type tenantEdits struct {
	*fusionpbx.Installation
	edits    []fusionpbx.Edit
	contexts map[string][]string // by domain: those whose cached dialplan may be stale
}

func (a *freeSWITCHAdoption) adoptFusionPBX(ctx context.Context) error {
	installation, err := fusionpbx.Find(a.dir.Path)
	if err != nil {
		return err
	}
	tenant, err := installation.Tenant(ctx, a.freeswitch.Domain)
	if err != nil {
		return err
	}
	a.findDesks(accountsOf(tenant), freeswitch.FusionPBXVoicemail)
	peerContexts := a.peerContextsOf(tenant)
	dialled, err := a.readEntries(tenant, peerContexts)
	if err != nil {
		return err
	}
	a.addEmergencyNumbers(dialled)
	a.reportHiddenExtensions(dialled)
	text, err := a.renderTableDialplan()
	if err != nil {
		return err
	}
	var entries []fusionpbx.Entry
	for _, name := range slices.Compact(slices.Sorted(slices.Values(slices.Concat(a.phoneContexts, peerContexts)))) {
		entries = append(entries, tenant.NewEntry("pum-sidecar", name, tableOrder, text))
	}
	for _, name := range a.phoneContexts {
		entries = append(entries,
			tenant.NewEntry("pum-sidecar-registered", name, registeredOrder, registeredRule(tenant)))
	}
	if err := a.adoptGroups(installation, a.files, append(tenant.OthersAdopted, tenant.Domain)); err != nil {
		return err
	}
	a.editTenant(installation, tenant, entries, a.adoptTenantDialStrings(tenant))
	if installation.SpreadsCalls() {
		a.reportFile(astconf.NewFile(installation.Path, ""),
			"with xml_handler.fs_path, a call to a user whose own phone is at another server rings that phone",
			"have a domain's phones register at one server")
	}
	return nil
}

func accountsOf(tenant *fusionpbx.Tenant) (accounts []*account) {
	for _, e := range tenant.Extensions {
		if e.Enabled {
			accounts = append(accounts, &account{
				id: e.ID, alias: e.Alias, callerNumber: e.CallerNumber, name: e.Name, pin: e.PIN,
				contexts: []string{cmp.Or(e.Context, tenant.Domain)},
			})
		}
	}
	return accounts
}

func (a *freeSWITCHAdoption) peerContextsOf(tenant *fusionpbx.Tenant) (contexts []string) {
	for _, peer := range slices.Sorted(maps.Keys(a.freeswitch.Trunks)) {
		name := a.freeswitch.Trunks[peer].Gateway
		at := slices.IndexFunc(tenant.Gateways, func(g fusionpbx.Gateway) bool {
			return g.UUID == name || g.Name == name
		})
		if at < 0 {
			a.reportFile(a.settings.File,
				fmt.Sprintf("FusionPBX has no gateway %s, so no call follows a user to %s", name, peer),
				"add it under Accounts > Gateways, and run adopt again")
			continue
		}
		gateway := tenant.Gateways[at]
		contexts = append(contexts, cmp.Or(gateway.Context, "public"))
		if gateway.UUID != name && !a.settings.renameGateway(name, gateway.UUID) {
			a.reportFile(a.settings.File, "FreeSWITCH knows the gateway "+name+" only by its UUID",
				fmt.Sprintf("write gateway = %q", gateway.UUID))
		}
	}
	return contexts
}

// renameGateway reports whether the adopted switch's table had that name in a form that could be changed.
func (s *settingsFile) renameGateway(name, uuid string) bool {
	for _, line := range s.table() {
		for _, form := range []string{`gateway = %q`, `gateway=%q`} {
			was := fmt.Sprintf(form, name)
			if strings.Contains(line.Raw(), was) && !strings.HasPrefix(strings.TrimSpace(line.Raw()), "#") {
				return s.replace(line, strings.Replace(line.Raw(), was, fmt.Sprintf(form, uuid), 1))
			}
		}
	}
	return false
}

// readEntries returns those that the tenant's phones can reach, and reports the ones that ring a phone for a person.
func (a *freeSWITCHAdoption) readEntries(tenant *fusionpbx.Tenant, peerContexts []string) ([]*fsconf.Element, error) {
	var dialled []*fsconf.Element
	reached := append([]string{"global", "${domain_name}"}, a.phoneContexts...)
	for _, entry := range tenant.Entries {
		forPhones := slices.Contains(reached, entry.Context)
		if entry.Ours || !entry.Enabled || !forPhones && !slices.Contains(peerContexts, entry.Context) {
			continue
		}
		if strings.Contains(entry.XML, "pum::ask") && !freeswitch.IsTableDialplan(entry.XML) {
			return nil, fmt.Errorf("nothing was changed, since %s has the hook, which cannot work beside the table: "+
				"disable it, and run this again at once", entry.Title())
		}
		parsed, err := fsconf.Parse(entry.Title(), entry.XML)
		if err != nil {
			return nil, fmt.Errorf("nothing was changed, since FreeSWITCH could not read this either:\n%w", err)
		}
		if forPhones {
			dialled = append(dialled, parsed)
		}
		for action := range actionsIn(parsed) {
			adopted, remains := adoptSofiaContacts(action.Get("data"))
			if slices.Contains(diallers, action.Get("application")) && (remains || adopted != action.Get("data")) {
				a.report(action.Line, contactProblem, writeUser)
			}
			a.reportDirectDialling(action, action.Get("data"))
		}
	}
	return dialled, nil
}

// registeredRule keeps FusionPBX from forwarding a user who sits at a desk, because their own phone is unplugged.
func registeredRule(tenant *fusionpbx.Tenant) string {
	contacts := freeswitch.ContactForm("*/${destination_number}@" + tenant.Domain)
	return `<extension name="pum-registered" continue="true">
		<condition field="${forward_user_not_registered_enabled}" expression="^true$"/>
		<condition field="` + contacts + `" expression="^(?!error/)">
		<action inline="true" application="set" data="forward_user_not_registered_enabled=false"/>
		</condition></extension>`
}

// settingNote describes a setting that adopt has added. It counts for nothing once the value has been edited.
func settingNote(value string) string {
	return "pum-sidecar adopt " + checksum(value) + ": added. It is the default, with hot-desking."
}

// adoptTenantDialStrings leaves the default alone, which other tenants share, and gives the domain a copy.
func (a *freeSWITCHAdoption) adoptTenantDialStrings(tenant *fusionpbx.Tenant) (edits []fusionpbx.Edit) {
	adopt := func(where, value string) string {
		adopted, remains := adoptSofiaContacts(value)
		if _, _, _, follows := freeswitch.CutContactForm(adopted); remains || !follows {
			a.reportFile(astconf.NewFile("FusionPBX's dial string of "+where, ""),
				"calls go where it says, and do not follow a user", "if they should, clear it, and run adopt again")
		}
		return adopted
	}
	usual := cmp.Or(tenant.DefaultDialString, builtInDialString)
	covered := false
	for _, s := range tenant.DialStrings {
		if !s.Enabled {
			continue
		}
		covered = true
		value, description := "", s.Description
		if s.Description == settingNote(s.Value) {
			value = adopt(tenant.Domain, usual)
			description = settingNote(value)
		} else {
			value = adopt(tenant.Domain, s.Value)
		}
		if value != s.Value {
			edits = append(edits, tenant.ChangeDialString(s, value, description))
		}
	}
	if !covered {
		value := adopt(tenant.Domain, usual)
		edits = append(edits, tenant.AddDialString(value, settingNote(value)))
	}
	for _, e := range tenant.Extensions {
		isDesk := slices.ContainsFunc(a.Phones, func(p Phone) bool { return p.Endpoint == e.ID })
		if !isDesk || e.DialString == "" {
			continue
		}
		if value := adopt(e.ID+"@"+tenant.Domain, e.DialString); value != e.DialString {
			edits = append(edits, tenant.ChangeExtension(e, value))
		}
	}
	return edits
}

// editTenant notes some edits, and those after which the tenant has just these entries of ours.
func (p *FreeSWITCHPlan) editTenant(
	i *fusionpbx.Installation, tenant *fusionpbx.Tenant, entries []fusionpbx.Entry, edits []fusionpbx.Edit,
) {
	if p.tenants == nil {
		p.tenants = &tenantEdits{Installation: i, contexts: map[string][]string{}}
	}
	for _, edit := range edits {
		p.store(edit, false)
	}
	// A run that was interrupted after the database has left the cache to this one.
	contexts := []string{tenant.Domain, "public"}
	for _, entry := range slices.Concat(entries, tenant.Entries) {
		if entry.Ours {
			contexts = append(contexts, entry.Context)
		}
	}
	for _, stored := range tenant.Entries {
		at := slices.IndexFunc(entries, func(fresh fusionpbx.Entry) bool { return fresh.UUID == stored.UUID })
		switch {
		case at < 0 && stored.Ours:
			p.store(tenant.RemoveEntry(stored), true)
		case at < 0:
		case !stored.Equals(entries[at]):
			p.store(tenant.RenewEntry(stored, entries[at]), true)
			fallthrough
		default:
			entries = slices.Delete(entries, at, at+1)
		}
	}
	for _, fresh := range entries {
		p.store(tenant.AddEntry(fresh), true)
	}
	contexts = slices.Compact(slices.Sorted(slices.Values(contexts)))
	p.tenants.contexts[tenant.Domain] = contexts
}

func (p *FreeSWITCHPlan) store(edit fusionpbx.Edit, generated bool) {
	change := Change{Path: edit.What, Creates: edit.Old == "", Removes: edit.New == "", Generated: generated}
	if !change.Creates {
		change.Old = edit.Old + "\n"
	}
	if !change.Removes {
		change.New = edit.New + "\n"
	}
	p.Stored, p.tenants.edits = append(p.Stored, change), append(p.tenants.edits, edit)
}

// write changes the database in one step, and has FusionPBX read it again.
func (t *tenantEdits) write(ctx context.Context) error {
	if err := t.Apply(ctx, t.edits); err != nil {
		return fmt.Errorf("FusionPBX's database was not changed: %w", err)
	}
	for domain, contexts := range t.contexts {
		if err := t.Forget(domain, contexts); err != nil {
			return fmt.Errorf("the database is changed, but FusionPBX's cache is not: %w", err)
		}
	}
	return nil
}

// undoFusionPBX is for one domain, or for all if that is "".
func (p *FreeSWITCHPlan) undoFusionPBX(ctx context.Context, dir string, files *fsconf.Config, domain string) error {
	installation, err := fusionpbx.Find(dir)
	if err != nil {
		return err
	}
	var staying []string
	domains := []string{domain}
	if domain == "" {
		if domains, err = installation.Domains(ctx); err != nil {
			return err
		}
	}
	for _, name := range domains {
		tenant, err := installation.Tenant(ctx, name)
		if err != nil {
			return err
		}
		p.editTenant(installation, tenant, nil, undoTenantDialStrings(tenant))
		staying = tenant.OthersAdopted
	}
	if domain != "" && len(staying) > 0 {
		return p.adoptGroups(installation, files, staying)
	}
	return p.undoGroups(installation, files)
}

func undoTenantDialStrings(tenant *fusionpbx.Tenant) (edits []fusionpbx.Edit) {
	for _, s := range tenant.DialStrings {
		if s.Description == settingNote(s.Value) {
			edits = append(edits, tenant.RemoveDialString(s))
		} else if value := undoSofiaContacts(s.Value); value != s.Value {
			edits = append(edits, tenant.ChangeDialString(s, value, s.Description))
		}
	}
	for _, e := range tenant.Extensions {
		if value := undoSofiaContacts(e.DialString); value != e.DialString {
			edits = append(edits, tenant.ChangeExtension(e, value))
		}
	}
	return edits
}
