package connectors

import (
	"hash/fnv"
	"slices"
	"strconv"
	"strings"
)

// stampMark tells these stamps from those that earlier releases have stored, which changed with every refresh.
const stampMark = "@"

// Stamp returns the stamp of a phone that is registered with these contacts, for [Monitor.Registration].
// Name a contact by its URI: a refresh may come with any Call-ID (RFC 3261 10.2.4), but it keeps that.
func Stamp(contacts ...string) string {
	var sums []string
	for _, contact := range contacts {
		sum := fnv.New64a()
		sum.Write([]byte(contact))
		sums = append(sums, stampMark+strconv.FormatUint(sum.Sum64(), 36))
	}
	slices.Sort(sums)
	return strings.Join(slices.Compact(sums), "")
}

// Arrived reports whether a phone has registered anew between two stamps, rather than refreshed or lost a contact.
func Arrived(before, now string) bool {
	if !strings.HasPrefix(before, stampMark) {
		return before == "" && now != ""
	}
	known := strings.Split(before, stampMark)
	isNew := func(sum string) bool { return !slices.Contains(known, sum) }
	return slices.ContainsFunc(strings.Split(now, stampMark), isNew)
}
