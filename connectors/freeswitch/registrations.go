package freeswitch

import (
	"context"
	"fmt"
	"hash/fnv"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// An event only says whose registration to look up. Stamps come from the
// registrar's table alone, so that every node and every survey has the same.

func (w *watcher) noteRegistration(user string) {
	number := w.directory.deskOf(user + "@" + w.directory.domain)
	if number == "" || !w.monitor.IsHandset(number) {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.handsets[number] = true
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

func (w *watcher) reportHandsets(ctx context.Context, numbers map[string]bool) error {
	for number := range numbers {
		account, _ := w.directory.accountOf(number) // the number came from an account
		stamps, err := w.registrations(ctx, "user "+account)
		if err != nil {
			return err
		}
		w.monitor.Registration(number, stamps[number])
	}
	return nil
}

var (
	profileRow   = regexp.MustCompile(`(?m)^\s*([\w.+-]+)\t\s*profile\t`)
	registration = regexp.MustCompile(`(?m)^Call-ID: *\t(.*)\nUser: *\t(.*)\n.*\n.*\nStatus: *\t.* EXP\((.*)\) EXPSECS.*\nPing-Status:\t(.*)$`)
)

// profilesIn reads the output of "sofia status", where a profile with TLS has two rows.
func profilesIn(status string) (profiles []string) {
	for _, row := range profileRow.FindAllStringSubmatch(status, -1) {
		profiles = append(profiles, row[1])
	}
	return slices.Compact(profiles)
}

// registrations returns the handsets' stamps, from every SIP profile. The
// selection is "reg" for all, or "user ACCOUNT".
func (w *watcher) registrations(ctx context.Context, selection string) (map[string]string, error) {
	status, err := w.conn.API(ctx, "sofia status")
	if err != nil {
		return nil, fmt.Errorf("list the SIP profiles: %w", err)
	}
	sums := map[string]uint64{} // a handset may have several contacts
	for _, profile := range profilesIn(status) {
		listing, err := w.conn.API(ctx, "sofia status profile "+profile+" "+selection)
		if err != nil {
			return nil, fmt.Errorf("list the registrations of %s: %w", profile, err)
		}
		for _, found := range registration.FindAllStringSubmatch(listing, -1) {
			callID, number, expiry, ping := found[1], w.directory.deskOf(found[2]), found[3], found[4]
			if number != "" && w.monitor.IsHandset(number) && !strings.EqualFold(ping, "Unreachable") {
				sum := fnv.New64a()
				sum.Write([]byte(callID + " " + expiry))
				sums[number] += sum.Sum64()
			}
		}
	}
	stamps := map[string]string{}
	for number, sum := range sums {
		stamps[number] = strconv.FormatUint(sum, 36)
	}
	return stamps, nil
}
