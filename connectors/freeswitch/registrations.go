package freeswitch

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// A registration is one contact of a desk's phone.
type registration struct {
	desk, profile string
	callID        string
	contact       string // the URI, without its parameters
	userAgent     string
	expiry        string // changes with each refresh
	reachable     bool
	mailbox       string // the account for whose messages the phone's lamp lights
}

// everyRegistration is a selection, as "user ACCOUNT" is.
const everyRegistration = "reg"

var (
	profileRow      = regexp.MustCompile(`(?m)^\s*([\w.+-]+)\t\s*profile\t`)
	registrationRow = regexp.MustCompile(`(?m)^Call-ID: *\t(.*)\nUser: *\t(.*)\nContact: *\t(.*)\nAgent: *\t(.*)\n` +
		`Status: *\t.* EXP\((.*)\) EXPSECS.*\nPing-Status:\t(.*)\n(?:.+\n)*?MWI-Account:\t(.*)$`)
	contactURI = regexp.MustCompile(`sips?:[^;>]*`)
)

// profilesIn reads the output of "sofia status", where a profile with TLS has two rows.
func profilesIn(status string) (profiles []string) {
	for _, row := range profileRow.FindAllStringSubmatch(status, -1) {
		profiles = append(profiles, row[1])
	}
	return slices.Compact(profiles)
}

// registrations lists a selection of the desks' registrations, from every SIP profile.
func (d directory) registrations(ctx context.Context, api apiFunc, selection string) (all []registration, err error) {
	status, err := api(ctx, "sofia status")
	if err != nil {
		return nil, fmt.Errorf("list the SIP profiles: %w", err)
	}
	for _, profile := range profilesIn(status) {
		listing, err := api(ctx, "sofia status profile "+profile+" "+selection)
		if err != nil {
			return nil, fmt.Errorf("list the registrations of %s: %w", profile, err)
		}
		for _, found := range registrationRow.FindAllStringSubmatch(listing, -1) {
			if desk := d.deskOf(found[2]); desk != "" {
				all = append(all, registration{
					desk: desk, profile: profile, callID: found[1], contact: contactURI.FindString(found[3]),
					userAgent: found[4], expiry: found[5],
					reachable: !strings.EqualFold(found[6], "Unreachable"), mailbox: found[7],
				})
			}
		}
	}
	return all, nil
}
