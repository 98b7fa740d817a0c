package qsig

import "github.com/pum-sidecar/pum-sidecar/qsig/internal/schema"

// The operations that light and clear a message waiting indication.
var (
	MwiActivate = define[MwiActivateArg, DummyRes](operation{code: 80, name: "mwiActivate",
		interpretation: DiscardUnknown, errors: mwiErrors, resultSpec: ",as=dummyNone"})
	MwiDeactivate = define[MwiDeactivateArg, DummyRes](operation{code: 81, name: "mwiDeactivate",
		interpretation: DiscardUnknown, errors: mwiErrors, resultSpec: ",as=dummyNone"})
)

var mwiErrors = []ErrorCode{ErrUserNotSubscribed, ErrInvalidServedUserNumber, ErrBasicServiceNotProvided, ErrUnspecified}

// MwiActivateArg is the argument of [MwiActivate].
type MwiActivateArg struct {
	User       PartyNumber   `ber:"servedUserNr"`
	Service    BasicService  `ber:"basicService,enum=MessageKind"`
	Centre     MessageCentre `ber:"msgCentreId,optional"`
	Count      *int          `ber:"nbOfMessages,tag=3,range=0..65535,optional"`
	Originator PartyNumber   `ber:"originatingNr,tag=4,optional"`
	Timestamp  string        `ber:"timestamp,time,size=12..19,optional"` // a GeneralizedTime
	Priority   *int          `ber:"priority,tag=5,range=0..9,optional"`
	Extensions Extensions    `ber:"argumentExt,as=multipleExtension,from=6,optional"`
}

// MwiDeactivateArg is the argument of [MwiDeactivate].
type MwiDeactivateArg struct {
	User       PartyNumber   `ber:"servedUserNr"`
	Service    BasicService  `ber:"basicService,enum=MessageKind"`
	Centre     MessageCentre `ber:"msgCentreId,optional"`
	Extensions Extensions    `ber:"argumentExt,as=multipleExtension,from=3,optional"`
}

// MessageCentre identifies where messages wait. At most one field is set.
type MessageCentre struct {
	ID     *int
	Number PartyNumber
	Digits string
}

var messageCentreLayout = schema.Choice(",exclusive",
	schema.Field("ID", "integer,tag=0,range=0..65535"),
	schema.Field("Number", "partyNumber,tag=1"),
	schema.Field("Digits", "numericString,tag=2,numeric,size=1..10"),
)
