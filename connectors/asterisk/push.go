package asterisk

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/reconnect"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

var _ connectors.Pusher = lamps{}

// needContacts raises no warning of its own.
var needContacts = need{modules: needLoginKeys.modules + " func_strings " + needStamps.modules}

// contactURI matches what a phone may register and Asterisk's applications take as one argument.
var contactURI = regexp.MustCompile(`^sips?:([\w.!~*%+;=-]+@)?([\w.-]+|\[[\da-fA-F:.]+\])[\w.!~*%+;=:-]*$`)

// Contacts implements [connectors.Pusher].
func (l lamps) Contacts(ctx context.Context, desks []string) (contacts map[string][]connectors.Contact, err error) {
	if able, err := l.can(needContacts); !able {
		return nil, err
	}
	err = l.control.read(ctx, func(read reader) (err error) {
		contacts, err = l.readContacts(read, desks)
		return err
	})
	return contacts, err
}

func (c *Connector) readContacts(read reader, desks []string) (map[string][]connectors.Contact, error) {
	endpoints := map[string]string{}
	for _, desk := range desks {
		if endpoint, err := c.endpoints.endpointOf(desk); err == nil && syntax.IsNumber(desk) {
			endpoints[desk] = endpoint
		}
	}
	states, err := read.byDesk("DEVICE_STATE(%s)", endpoints)
	names := map[string]string{}
	for desk, state := range states {
		if reachable(state) { // Asterisk would log each question about an endpoint that it lacks
			names[desk] = strings.TrimPrefix(endpoints[desk], "PJSIP/")
		}
	}
	for _, step := range []string{"PJSIP_ENDPOINT(%s,aors)", "PJSIP_AOR(%s,contact)"} {
		if err == nil {
			names, err = read.byDesk(step, names)
		}
	}
	if err != nil {
		return nil, err
	}
	fields := []string{"user_agent", "expiration_time", "uri"}
	var owners, functions []string
	for _, desk := range slices.Sorted(maps.Keys(names)) {
		for _, id := range slices.Sorted(strings.SplitSeq(names[desk], ",")) {
			if !objectName.MatchString(id) {
				continue
			}
			owners = append(owners, desk)
			for _, field := range fields { // a phone chooses these, and | divides the values that are read
				functions = append(functions, fmt.Sprintf(`FILTER(\x20-\x7b~,${PJSIP_CONTACT(%s,%s)})`, id, field))
			}
		}
	}
	values, err := read(functions...)
	if err != nil {
		return nil, err
	}
	contacts := map[string][]connectors.Contact{}
	for i, desk := range owners {
		found := values[i*len(fields):]
		if contactURI.MatchString(found[2]) {
			contact := connectors.Contact{Desk: desk, UserAgent: found[0], Stamp: found[1], Address: found[2]}
			contacts[desk] = append(contacts[desk], contact)
		}
	}
	return contacts, nil
}

// withoutAmpersands is for PJSIPNotify, which ends a body at any &. The characters that XML would need a reference
// for become others that look like them.
var withoutAmpersands = strings.NewReplacer(
	"&amp;", "+", "&lt;", "‹", "&gt;", "›", "&#34;", "”", "&quot;", "”", "&#39;", "’", "&apos;", "’", "&", "+")

// Push implements [connectors.Pusher].
func (l lamps) Push(ctx context.Context, to connectors.Contact, push connectors.Push) error {
	able := l.abilities.Load()
	if able == nil {
		return reconnect.ErrNotConnected
	}
	obstacle, err := l.obstacleTo(ctx, *able, push)
	if obstacle != nil {
		return fmt.Errorf("%w: %s: %s", connectors.ErrCannotPush, obstacle.Message, obstacle.Remedy)
	}
	if err != nil {
		return err
	}
	if push.Event == "" {
		endpoint, err := l.endpoints.endpointOf(to.Desk)
		if err != nil {
			return err
		}
		target := "pjsip:" + strings.TrimPrefix(endpoint, "PJSIP/") + "/" + to.Address
		return l.control.SendMessage(ctx, target, push.ContentType, push.Body)
	}
	content := "&Event=" + push.Event
	if push.Body != "" {
		content += "&Content-Type=" + push.ContentType + "&Content=" + withoutAmpersands.Replace(push.Body)
	}
	return l.control.run(ctx, "pum-notify,s", map[string]string{"pum_contact": to.Address, "pum_content": content})
}

// obstacleTo returns what keeps Asterisk from sending a kind of request, or nil.
func (c *Connector) obstacleTo(ctx context.Context, able abilities, push connectors.Push) (*connectors.Finding, error) {
	obstacle := func(message, remedy string) (*connectors.Finding, error) {
		return &connectors.Finding{
			Subject: "displays", Severity: connectors.Warning, Message: message, Remedy: remedy,
		}, nil
	}
	if push.Event == "" {
		if !able["res_pjsip_messaging"] {
			return obstacle("Asterisk cannot send a MESSAGE", "load res_pjsip_messaging, and restart the sidecar")
		}
		return nil, nil
	}
	version, err := c.control.Version(ctx)
	switch {
	case err != nil:
		return nil, err
	case !hasNotify(version):
		return obstacle("Asterisk "+version+" cannot send a NOTIFY for a node", "upgrade to 18.25, 20.10, 21.5 or later")
	case !able["res_pjsip_notify"]:
		return obstacle("Asterisk cannot send a NOTIFY",
			"load res_pjsip_notify, with an empty pjsip_notify.conf if you have none, and restart the sidecar")
	}
	found, err := c.glancer.glance(ctx, "DIALPLAN_EXISTS(pum-notify,s,1)")
	if err == nil && found[0] != "1" {
		return obstacle("the loaded pum.conf cannot send a NOTIFY", renewDialplan)
	}
	return nil, err
}

// notifySince is the first release of each branch that has the application PJSIPNotify. All from 22 on have.
var notifySince = map[int]int{18: 25, 20: 10, 21: 5}

func hasNotify(version string) bool {
	match := versionNumber.FindStringSubmatch(version)
	if match == nil { // a build from source
		return true
	}
	major, _ := strconv.Atoi(match[1]) // they are digits
	minor, _ := strconv.Atoi(match[2])
	since, added := notifySince[major]
	return major >= 22 || added && minor >= since
}
