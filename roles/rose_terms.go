package roles

import (
	"encoding/asn1"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// Manufacturer extensions about locks and about the ends of sessions. A PINX that ignores them follows the standard.
const (
	lockedID    = extensionArc + ".10" // NULL, in pumInterrog: is the user locked at the desk? In its result: yes
	termsID     = extensionArc + ".11" // [wireTerms], in pumInterrog and in the result of pumRegistr
	afterCallID = extensionArc + ".12" // NULL, in pumDelReg: let a call at the desk finish first
)

// wireTerms is what one side of a session tells the other about its end. Times are in milliseconds, from now.
type wireTerms struct {
	// Age tells the session from a later one at the same desk.
	Age int64
	// Left is, from the visited site, the time until the end, and from home that until its own limit; -1 for none.
	Left int64
	// Idle is home's limit on the time without calls; 0 for none.
	Idle int64
	// Fixed is the visited site's word that the desk is kept for the user.
	Fixed bool
}

func millisUntil(end, now time.Time) int64 {
	if end.IsZero() {
		return -1
	}
	return max(end.Sub(now).Milliseconds(), 0)
}

func fromMillis(count int64) time.Duration {
	return time.Duration(min(max(count, 0), maxDuration*1000)) * time.Millisecond
}

func (w wireTerms) end(now time.Time) time.Time {
	if w.Left < 0 {
		return time.Time{}
	}
	return now.Add(fromMillis(w.Left))
}

func (w wireTerms) extension() qsig.Extension {
	encoded, _ := asn1.Marshal(w) // integers and a boolean always can be
	return qsig.Extension{ID: termsID, Argument: encoded}
}

func readTerms(all extensions) (terms wireTerms, found bool) {
	for _, extension := range all {
		if extension.ID == termsID {
			_, err := asn1.Unmarshal(extension.Argument, &terms)
			return terms, err == nil
		}
	}
	return terms, false
}
