package roles

// Reason says why a session began or ended. Programs should go by it, and not by the words of [Event.Why].
type Reason string

// The reasons for which a session begins.
const (
	ReasonRegistered Reason = "registered"
	ReasonReinstated Reason = "reinstated" // home refused to end it
	ReasonExtended   Reason = "extended"   // at home, just after its time ran out: the visited site has put its end off
)

// The reasons for which a session ends.
const (
	ReasonLoggedOut     Reason = "logged-out"
	ReasonMoved         Reason = "moved"           // to [Event.NewDesk]
	ReasonTakenOver     Reason = "taken-over"      // by [Event.Newcomer]
	ReasonTimeRanOut    Reason = "time-ran-out"    // at home
	ReasonLimitReached  Reason = "limit-reached"   // at the visited site, of time or of calls
	ReasonIdle          Reason = "idle"            // at the visited site, after a time without calls
	ReasonDeletedByHome Reason = "deleted-by-home" // the visited site is not told why
	ReasonRestricted    Reason = "restricted"      // an administrator disabled or restricted the user
	ReasonUserDeleted   Reason = "user-deleted"
	ReasonHandsetOff    Reason = "handset-off"
	ReasonNotHandedOver Reason = "not-handed-over" // it could not follow its handset
	ReasonUnconfirmed   Reason = "unconfirmed"     // the other site does not have it
	ReasonSuperseded    Reason = "superseded"      // it came from a backup, and another site has a later one
)

// grounds are a reason and its particulars.
type grounds struct {
	reason            Reason
	newDesk, newcomer string
	peer              string // the name of the site on whose word it happened, if the text gives it
}

func because(reason Reason) grounds { return grounds{reason: reason} }

// String returns the text of [Event.Why].
func (g grounds) String() string {
	switch g.reason {
	case ReasonRegistered:
		return "registered"
	case ReasonReinstated:
		return "its home site refused to end it"
	case ReasonExtended:
		return "the visited site extended it"
	case ReasonIdle:
		return "it went too long without a call"
	case ReasonLoggedOut:
		if g.peer != "" {
			return "logged out from " + g.peer
		}
		return "logged out"
	case ReasonMoved:
		return "moved to " + g.newDesk
	case ReasonTakenOver:
		return "the desk was taken over by " + g.newcomer
	case ReasonTimeRanOut:
		return "its time ran out"
	case ReasonLimitReached:
		return "its limit was reached"
	case ReasonDeletedByHome:
		return "deleted by its home site"
	case ReasonRestricted:
		return "an administrator disabled or restricted the user"
	case ReasonUserDeleted:
		return "an administrator deleted the user"
	case ReasonHandsetOff:
		return "the handset was lost or switched off"
	case ReasonNotHandedOver:
		return "it could not follow its handset"
	case ReasonUnconfirmed:
		return "a check found that the other site does not have it"
	case ReasonSuperseded:
		return "it was restored from a backup, and " + g.peer + " has a later one"
	}
	return string(g.reason)
}
