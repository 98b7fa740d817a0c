package fusionpbx

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// Entry is one of the Dialplan Manager's.
type Entry struct {
	UUID, Name, Context string
	Order               int
	Enabled             bool
	XML                 string
	Ours                bool   // adopt has made it for this tenant
	Form                string // the data of the rows from which saving its form makes the XML anew; only if Ours
}

// Title says where an administrator finds it.
func (e Entry) Title() string { return "FusionPBX's dialplan entry " + e.Name + " in " + e.Context }

// derivedUUID is the same for the same words (RFC 9562, 5.8), so that each run finds the rows of the last.
func derivedUUID(words ...string) string {
	b := sha256.Sum256([]byte("pum-sidecar\x00" + strings.Join(words, "\x00")))
	b[6], b[8] = b[6]&0x0f|0x80, b[8]&0x3f|0x80
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:16])
}

var layout = regexp.MustCompile(`(?s)(?:\s*(?:<!--.*?-->|</?include>|\n)\s*)+`)

// NewEntry returns an entry that holds any number of extensions, and still does after its form has been saved.
//
// The form has rows for one extension, and makes the XML anew from those. An entry for each extension would need
// more orders than there are ahead of FusionPBX's own. So the entry has a single row: a condition that never holds,
// whose expression the form copies into the XML as it is. It ends that extension, has the others, and begins a last.
func (t *Tenant) NewEntry(name, context string, order int, extensions string) Entry {
	e := Entry{UUID: derivedUUID(t.UUID, name, context), Name: name, Context: context, Order: order}
	e.Enabled, e.Ours = true, true
	e.Form = `^never"/></extension>` + layout.ReplaceAllString(extensions, " ") +
		`<extension name="pum-end" continue="true"><condition field="dialplan" expression="^never`
	e.XML = fmt.Sprintf("<extension name=%q continue=\"true\" uuid=%q>\n"+
		"\t<condition field=\"dialplan\" expression=\"%s\"/>\n</extension>\n", name, e.UUID, e.Form)
	return e
}

// Equals reports whether a stored entry does what a new one would.
func (e Entry) Equals(fresh Entry) bool {
	whole := strings.Contains(e.XML, fresh.Form)
	e.XML = fresh.XML // the form has its own layout
	return whole && e == fresh
}

// AddEntry stores an entry of [Tenant.NewEntry]. Its app_uuid is the tenant's own, which marks it as ours also where it
// can name no domain.
func (t *Tenant) AddEntry(e Entry) Edit {
	const (
		entry = `insert into v_dialplans (dialplan_uuid, domain_uuid, app_uuid, dialplan_name, dialplan_context,
			dialplan_order, dialplan_xml, dialplan_description, dialplan_continue, dialplan_enabled)
			values ($1, nullif($2, '')::uuid, $3, $4, $5, $6, $7, $8, 'true', 'true') on conflict do nothing`
		row = `insert into v_dialplan_details (dialplan_detail_uuid, dialplan_uuid, domain_uuid, dialplan_detail_tag,
			dialplan_detail_type, dialplan_detail_data, dialplan_detail_group, dialplan_detail_order,
			dialplan_detail_enabled) values ($1, $2, nullif($3, '')::uuid, 'condition', 'dialplan', $4, 0, 10, 'true')`
	)
	owner := t.UUID
	if isPublic(e.Context) { // there, FusionPBX serves a domain's entry only for a number of its own
		owner = ""
	}
	description := "Hot-desking for " + t.Domain + ". Do not edit: pum-sidecar adopt renews it, and --undo removes it."
	return Edit{What: e.Title(), New: e.XML, statements: []statement{
		{entry, []string{e.UUID, owner, t.UUID, e.Name, e.Context, strconv.Itoa(e.Order), e.XML, description}},
		{row, []string{derivedUUID("row", e.UUID), e.UUID, owner, e.Form}},
	}}
}

// RemoveEntry takes an entry out.
func (t *Tenant) RemoveEntry(e Entry) Edit {
	return Edit{What: e.Title(), Old: e.XML, statements: []statement{
		{`delete from v_dialplans where dialplan_uuid = $1`, []string{e.UUID}},
		{`delete from v_dialplan_details where dialplan_uuid = $1`, []string{e.UUID}},
	}}
}

// RenewEntry puts a new entry in the place of a stored one.
func (t *Tenant) RenewEntry(stored, fresh Entry) Edit {
	removal, addition := t.RemoveEntry(stored), t.AddEntry(fresh)
	return Edit{fresh.Title(), stored.XML, fresh.XML, append(removal.statements, addition.statements...)}
}
