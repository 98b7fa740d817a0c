package connectors

import (
	"context"
	"errors"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// A Table is the copy of what calls need that is kept inside a switch, so that no call waits for a node.
// The nodes decide what it holds. A connector turns that into rows, which only it can read, and carries them.
type Table interface {
	// Phones returns the numbers of the switch's phones, or ErrNoTable beside them. Call it before any other request.
	Phones(ctx context.Context) ([]string, error)

	// EntryRows returns every row that a number can have, with "" for each that it is not to have.
	EntryRows(entry Entry) Rows
	// SummaryRows does the same for what is about the whole table.
	SummaryRows(summary Summary) Rows
	// NumberOf returns the number whose entry may have made a row, or "" if no number's can.
	NumberOf(key, value string) string
	// Describe says in an administrator's words what a row makes the switch do.
	Describe(key, value string) string

	// Keys lists the rows.
	Keys(ctx context.Context) ([]string, error)
	// Read returns those of the rows that exist.
	Read(ctx context.Context, keys []string) (Rows, error)
	// Write sets rows, if turn is still the one that the latest write returned, whichever node made it. It returns
	// the switch's present turn, also with ErrOvertaken. So rows that were worked out after their turn was
	// learnt never replace newer ones. An empty table's turn is "". After an error, some rows may have been set.
	Write(ctx context.Context, turn string, rows Rows) (next string, err error)

	// Clear empties the table, and has the switch refuse writes with ErrTableCleared until Resume.
	Clear(ctx context.Context) error
	Resume(ctx context.Context) error
}

// A PhoneMonitor is a [Monitor] that wants to know when [Table.Phones] may have a new answer.
type PhoneMonitor interface {
	PhonesChanged()
}

// Rows are values by key.
type Rows map[string]string

// What a [Table] reports.
var (
	ErrNoTable      = errors.New("the switch is not set up for a table")
	ErrTableCleared = errors.New("the table has been cleared: `pum-sidecar table fill` turns it on again")
	ErrOvertaken    = errors.New("another node has written to the table meanwhile")
)

// An Entry is what calls need to know about one number. Where it says nothing, the switch goes on as before.
type Entry struct {
	Number string
	// To says which phone the number means.
	To *Ruling
	// Class is that of the number's user. With To, it limits where they may transfer a call from another site.
	Class string
	// Visit is set if the number is another site's. To is then used only for a call as it comes from there,
	// and while that site cannot be reached.
	Visit *Visit
	// From says who the phone with this number is, in Caller and Class.
	From *Ruling
	// Idle holds for that phone when From does not, in Class and LoggedOut.
	Idle *Ruling
	// Forwards is set if that phone may have a forward that an earlier user left.
	Forwards *roles.ForwardWatch
	// Visitor is set if From is another site's user, and says how their outside calls leave. Numbers, which only the
	// entry of the site's own number has, tell what each of their calls is for.
	Visitor roles.CallOut
	Numbers *roles.VisitorNumbers
}

// A Ruling is a verdict that is written down ahead of its calls.
type Ruling struct {
	Verdict
	Until time.Time // the switch ignores it from then on; zero for never
	// Ask has the switch ask a node about each call. The verdict holds only if none answers.
	Ask bool
}

// A Visit says how a visitor's calls arrive.
type Visit struct {
	Home   string      // the peer
	Called string      // the number that home calls
	APDUs  []qsig.APDU // the pumiInform that names the visitor
}

// A Summary is what a table says beside its entries.
type Summary struct {
	// Complete means that the table has been filled, so that a phone may be told that it is logged out.
	Complete bool
	// Silent are the peers to which the node has no link.
	Silent []string
}
