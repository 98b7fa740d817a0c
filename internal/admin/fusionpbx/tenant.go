package fusionpbx

import (
	"context"
	_ "embed"
	"fmt"
	"strings"
)

// Tenant is what the database holds for one domain.
type Tenant struct {
	UUID, Domain string
	Extensions   []Extension
	Entries      []Entry // its own, and those for all domains, in their order
	Gateways     []Gateway

	DefaultDialString string
	DialStrings       []Setting // which overrule the default

	OthersAdopted []string // the other domains for which adopt has entries
}

// Extension is a user of the directory.
type Extension struct {
	UUID, ID, Alias, Context string
	CallerNumber, Name       string
	DialString               string
	Enabled                  bool
	PIN                      string // of its mailbox
}

// Setting is one of a domain's.
type Setting struct {
	UUID, Value, Description string
	Enabled                  bool
}

// Gateway is known to FreeSWITCH by its UUID.
type Gateway struct {
	UUID, Name string
	Context    string // of its SIP profile
}

//go:embed tenant.sql
var tenantQuery string

// Domains returns the names of the tenants.
func (i *Installation) Domains(ctx context.Context) (names []string, err error) {
	const sql = `select coalesce(json_agg(domain_name order by domain_name), '[]') from v_domains`
	err = i.query(ctx, statement{sql: sql}, &names)
	return names, err
}

// Tenant reads a domain.
func (i *Installation) Tenant(ctx context.Context, domain string) (*Tenant, error) {
	var t *Tenant
	if err := i.query(ctx, statement{tenantQuery, []string{domain}}, &t); err != nil || t != nil {
		return t, err
	}
	names, err := i.Domains(ctx)
	if err != nil {
		return nil, err
	}
	return nil, fmt.Errorf("FusionPBX has no domain %s, but only %s", domain, strings.Join(names, ", "))
}

func (t *Tenant) settingName() string { return "FusionPBX's setting dial_string of " + t.Domain }

// AddDialString gives the domain a dial string of its own.
func (t *Tenant) AddDialString(value, description string) Edit {
	const sql = `insert into v_domain_settings (domain_setting_uuid, domain_uuid, domain_setting_category,
		domain_setting_subcategory, domain_setting_name, domain_setting_value, domain_setting_description,
		domain_setting_enabled) values ($1, $2, 'domain', 'dial_string', 'text', $3, $4, 'true')
		on conflict (domain_setting_uuid) do update set domain_setting_value = $3, domain_setting_description = $4,
		domain_setting_enabled = 'true'`
	uuid := derivedUUID("dial_string", t.UUID)
	return Edit{t.settingName(), "", value, []statement{{sql, []string{uuid, t.UUID, value, description}}}}
}

// ChangeDialString edits one of the domain's settings.
func (t *Tenant) ChangeDialString(s Setting, value, description string) Edit {
	const sql = `update v_domain_settings set domain_setting_value = $3,
		domain_setting_description = case when $4 = $5 then domain_setting_description else $5 end
		where domain_setting_uuid = $1 and domain_setting_value = $2`
	parameters := []string{s.UUID, s.Value, value, s.Description, description}
	return Edit{t.settingName(), s.Value, value, []statement{{sql, parameters}}}
}

// RemoveDialString takes one of the domain's settings out.
func (t *Tenant) RemoveDialString(s Setting) Edit {
	const sql = `delete from v_domain_settings where domain_setting_uuid = $1 and domain_setting_value = $2`
	return Edit{t.settingName(), s.Value, "", []statement{{sql, []string{s.UUID, s.Value}}}}
}

// ChangeExtension edits the dial string that an extension has for itself.
func (t *Tenant) ChangeExtension(e Extension, dialString string) Edit {
	const sql = `update v_extensions set dial_string = $3 where extension_uuid = $1 and dial_string = $2`
	what := "FusionPBX's dial string of " + e.ID + "@" + t.Domain
	return Edit{what, e.DialString, dialString, []statement{{sql, []string{e.UUID, e.DialString, dialString}}}}
}
