package freeswitch

import (
	"context"

	"github.com/pum-sidecar/pum-sidecar/connectors"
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
	w.wakeUp()
}

// notePhone notices a desk's first registration, by which it becomes one of [connectors.Table.Phones].
func (w *watcher) notePhone(account string) {
	number := w.directory.deskOf(account)
	w.mu.Lock()
	defer w.mu.Unlock()
	if number != "" && !w.phones[number] {
		w.phones[number], w.newPhone = true, true
		w.wakeUp()
	}
}

func (w *watcher) wakeUp() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}

func (w *watcher) reportPhones() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if monitor, cares := w.monitor.(connectors.PhoneMonitor); cares && w.newPhone {
		monitor.PhonesChanged()
	}
	w.newPhone = false
}

func (w *watcher) reportHandsets(ctx context.Context, numbers map[string]bool) error {
	for number := range numbers {
		account, _ := w.directory.accountOf(number) // the number came from an account
		found, err := w.directory.registrations(ctx, w.conn.API, "user "+account)
		if err != nil {
			return err
		}
		w.monitor.Registration(number, w.stamps(found)[number])
	}
	return nil
}

// stamps returns those of the handsets that can be reached.
func (w *watcher) stamps(registrations []registration) map[string]string {
	contacts := map[string][]string{}
	for _, r := range registrations {
		if r.reachable && w.monitor.IsHandset(r.desk) {
			contacts[r.desk] = append(contacts[r.desk], r.contact)
		}
	}
	stamps := map[string]string{}
	for number, own := range contacts {
		stamps[number] = connectors.Stamp(own...)
	}
	return stamps
}
