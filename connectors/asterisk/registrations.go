package asterisk

import (
	"context"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

func reachable(state string) bool { return state == notInUse || activityOf(state) != connectors.Idle }

// restamp reports the registrations of some handsets, given their endpoints by desk.
func (w *watcher) restamp(ctx context.Context, handsets map[string]string) error {
	if len(handsets) == 0 {
		return nil
	}
	return w.control.read(ctx, func(read reader) error {
		stamps, err := w.stamps(read, handsets)
		if err != nil {
			return err
		}
		for number := range handsets {
			w.monitor.Registration(number, stamps[number])
		}
		return nil
	})
}

// stamps returns the stamp of each handset that is in reach. Asterisk names a contact by a hash of its URI.
func (w *watcher) stamps(read reader, handsets map[string]string) (map[string]string, error) {
	states, err := read.byDesk("DEVICE_STATE(%s)", handsets)
	contacts := map[string]string{}
	for number, state := range states {
		if reachable(state) {
			contacts[number] = strings.TrimPrefix(handsets[number], "PJSIP/")
		}
	}
	for _, step := range []string{"PJSIP_ENDPOINT(%s,aors)", "PJSIP_AOR(%s,contact)"} {
		if err == nil && w.able.meet(needStamps) { // or else the endpoint stands for its contacts
			contacts, err = read.byDesk(step, contacts)
		}
	}
	stamps := map[string]string{}
	for number, list := range contacts {
		stamps[number] = connectors.Stamp(strings.FieldsFunc(list, func(r rune) bool { return r == ',' })...)
	}
	return stamps, err
}

// objectName matches the names of endpoints, AORs and contacts that are safe as a function's argument.
var objectName = regexp.MustCompile(`^[\w./+;@*#-]{1,200}$`)

// byDesk reads a function for each name in each desk's list, and returns lists of the values. Commas divide a list.
func (read reader) byDesk(format string, lists map[string]string) (map[string]string, error) {
	var desks, names []string
	for number, list := range lists {
		for _, name := range slices.Sorted(strings.SplitSeq(list, ",")) {
			if name = strings.TrimSpace(name); objectName.MatchString(name) {
				desks, names = append(desks, number), append(names, name)
			}
		}
	}
	values, err := read.each(format, names)
	results := map[string]string{}
	for i, value := range values {
		results[desks[i]] = strings.Trim(results[desks[i]]+","+value, ",")
	}
	return results, err
}
