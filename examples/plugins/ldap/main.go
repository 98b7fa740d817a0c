// Ldap is a plugin that looks up badges in an LDAP directory, and has the
// directory check PINs. Its settings are in docs/plugins.md.
package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/pum-sidecar/pum-sidecar/plugins"
)

func main() { plugins.Serve(setUp) }

type directory struct {
	servers
	baseDN, filter               string
	numberAttribute, idAttribute string
	pinDN, pinAttribute          string
	unknownUsers                 string
}

func setUp(setup plugins.Setup) (plugins.Plugin, error) {
	d := &directory{filter: "(objectClass=person)", numberAttribute: "telephoneNumber", idAttribute: "employeeNumber", unknownUsers: "refuse"}
	var urls, caFile, insecure string
	err := setup.Scan(map[string]*string{
		"url": &urls, "ca_file": &caFile, "insecure": &insecure, "bind_dn": &d.bindDN, "bind_password": &d.password,
		"base_dn": &d.baseDN, "filter": &d.filter, "number_attribute": &d.numberAttribute, "id_attribute": &d.idAttribute,
		"pin_dn": &d.pinDN, "pin_attribute": &d.pinAttribute, "unknown_users": &d.unknownUsers,
	})
	plugin := plugins.Plugin{Translate: d.translate, Check: d.check}
	if d.pinDN != "" || d.pinAttribute != "" {
		plugin.Authenticate = d.authenticate
	}
	return plugin, errors.Join(err, d.configure(urls, caFile, insecure == "true"), d.validate())
}

func (d *directory) validate() error {
	switch _, err := ldap.CompileFilter(d.filter); {
	case err != nil:
		return fmt.Errorf("filter: %w", err)
	case d.baseDN == "":
		return errors.New("base_dn is missing")
	case d.pinDN != "" && d.pinAttribute != "":
		return errors.New("give only one of pin_dn and pin_attribute")
	case d.pinDN != "" && !strings.Contains(d.pinDN, "{dn}"):
		return errors.New("pin_dn must contain {dn}, or all users would share one PIN")
	case d.unknownUsers != "refuse" && d.unknownUsers != "stored_pin":
		return errors.New(`unknown_users must be "refuse" or "stored_pin"`)
	}
	return nil
}

// find returns the one person with a value, or nil. It picks neither of two.
func (d *directory) find(conn *ldap.Conn, attribute, value string) (*ldap.Entry, error) {
	result, err := conn.Search(&ldap.SearchRequest{
		BaseDN: d.baseDN, Scope: ldap.ScopeWholeSubtree, SizeLimit: 2, Attributes: []string{d.numberAttribute},
		Filter: fmt.Sprintf("(&%s(%s=%s))", d.filter, attribute, ldap.EscapeFilter(value)),
	})
	switch {
	case ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded), err == nil && len(result.Entries) > 1:
		return nil, fmt.Errorf("several entries have the same %s", attribute)
	case err != nil || len(result.Entries) == 0:
		return nil, err
	}
	return result.Entries[0], nil
}

// Comparisons of telephone numbers ignore spaces and hyphens (RFC 4518 2.6.3), so entries may have them.
var punctuation = strings.NewReplacer(" ", "", "-", "")

func (d *directory) translate(ctx context.Context, id string) (string, error) {
	conn, err := d.connect(ctx)
	if err != nil {
		return "", err
	}
	defer conn.Close()
	person, err := d.find(conn, d.idAttribute, id)
	if person == nil {
		return "", err
	}
	if len(person.GetEqualFoldAttributeValues(d.numberAttribute)) > 1 {
		return "", fmt.Errorf("%s has more than one %s", person.DN, d.numberAttribute)
	}
	return punctuation.Replace(person.GetEqualFoldAttributeValue(d.numberAttribute)), nil
}

func (d *directory) authenticate(ctx context.Context, user plugins.User, pin string) (plugins.Credential, error) {
	conn, err := d.connect(ctx)
	if err != nil {
		return plugins.Wrong, err
	}
	defer conn.Close()
	person, err := d.find(conn, d.numberAttribute, user.Number)
	if err == nil && person == nil && d.unknownUsers == "stored_pin" {
		return plugins.Unknown, nil
	}
	if person == nil {
		return plugins.Wrong, err
	}
	var right bool
	if d.pinAttribute != "" {
		right, err = conn.Compare(person.DN, d.pinAttribute, pin)
	} else {
		err = conn.Bind(strings.ReplaceAll(d.pinDN, "{dn}", person.DN), pin)
		right = err == nil
	}
	switch {
	case right:
		return plugins.Right, nil
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultInvalidCredentials, ldap.LDAPResultNoSuchAttribute):
		return plugins.Wrong, nil
	}
	return plugins.Wrong, err
}

func (d *directory) check(ctx context.Context) error {
	conn, err := d.connect(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	const noAttributes = "1.1" // RFC 4511 4.5.1.8
	if _, err := conn.Search(&ldap.SearchRequest{BaseDN: d.baseDN, Filter: "(objectClass=*)", Attributes: []string{noAttributes}}); err != nil {
		return fmt.Errorf("base_dn: %w", err)
	}
	return nil
}
