package qsig

// The operations of PUM registration (ISO/IEC 17876 6.3.1).
var (
	PumRegistr = define[PumRegistrArg, PumRegistrRes](operation{code: 89, name: "pumRegistr", errors: []ErrorCode{
		ErrNotAvailable, ErrInvalidServedUserNumber, ErrInteractionNotAllowed, ErrTemporarilyUnavailable,
		ErrNotAuthorized, ErrUnspecified, ErrNotSubscribedToOption, ErrFailedAuthentication, ErrHostingAddrInvalid,
	}})
	PumDelReg = define[PumDelRegArg, DummyRes](operation{code: 90, name: "pumDelReg", errors: []ErrorCode{
		ErrNotAvailable, ErrInteractionNotAllowed, ErrTemporarilyUnavailable, ErrUnspecified,
	}})
	PumDeReg = define[PumDeRegArg, DummyRes](operation{code: 91, name: "pumDe-reg", errors: []ErrorCode{
		ErrInvalidServedUserNumber, ErrInteractionNotAllowed, ErrNotAuthorized, ErrUnspecified,
		ErrNotSubscribedToOption, ErrFailedAuthentication, ErrHostingAddrInvalid, ErrUserNotRegistered,
	}})
	PumInterrog = define[PumInterrogArg, PumInterrogRes](operation{code: 92, name: "pumInterrog", errors: []ErrorCode{
		ErrInvalidServedUserNumber, ErrInteractionNotAllowed, ErrNotAuthorized, ErrUnspecified,
		ErrFailedAuthentication, ErrHostingAddrInvalid, ErrUserNotRegistered,
	}, resultSpec: ",set,size=1..8"})
)

// SessionParams limits a registration.
type SessionParams struct {
	Duration      *int `ber:"durationOfSession,tag=1,optional"` // seconds
	OutgoingCalls *int `ber:"numberOfOutgCalls,tag=2,optional"`
}

// PumRegistrArg is the argument of [PumRegistr].
type PumRegistrArg struct {
	User           UserID         `ber:"pumUserId"`
	Service        BasicService   `ber:"basicService"`
	HostingAddr    PartyNumber    `ber:"hostingAddr"`
	ActivatingUser PartyNumber    `ber:"activatingUserAddr,tag=0,optional"`
	Option         ServiceOption  `ber:"serviceOption,default=0"`
	Session        *SessionParams `ber:"sessionParams,optional"`
	PIN            PIN            `ber:"userPin,optional"`
	Extensions     Extensions     `ber:"argExtension,from=4,optional"`
}

// PumRegistrRes is the result of [PumRegistr].
type PumRegistrRes struct {
	Number     PartyNumber    `ber:"pumNumber"`
	Option     *ServiceOption `ber:"serviceOption,optional"`
	Session    *SessionParams `ber:"sessionParams,optional"`
	Extensions Extensions     `ber:"argExtension,from=4,optional"`
}

// PumDelRegArg is the argument of [PumDelReg].
type PumDelRegArg struct {
	User        UserID        `ber:"pumUserId"`
	Service     BasicService  `ber:"basicService"`
	HostingAddr PartyNumber   `ber:"hostingAddr"`
	Option      ServiceOption `ber:"serviceOption"`
	Extensions  Extensions    `ber:"argExtension,from=4,optional"`
}

// PumDeRegArg is the argument of [PumDeReg].
type PumDeRegArg struct {
	User           UserID        `ber:"pumUserId"`
	Service        BasicService  `ber:"basicService"`
	HostingAddr    PartyNumber   `ber:"hostingAddr,tag=0,optional"`
	ActivatingUser PartyNumber   `ber:"activatingUserAddr,tag=1,optional"`
	Option         ServiceOption `ber:"serviceOption,default=0"`
	PIN            PIN           `ber:"userPin,optional"`
	Extensions     Extensions    `ber:"argExtension,from=4,optional"`
}

// PumInterrogArg is the argument of [PumInterrog].
type PumInterrogArg struct {
	User           UserID         `ber:"pumUserId"`
	Service        BasicService   `ber:"basicService"`
	HostingAddr    PartyNumber    `ber:"hostingAddr,tag=0,optional"`
	ActivatingUser PartyNumber    `ber:"activatingUserAddr,tag=1,optional"`
	Option         *ServiceOption `ber:"serviceOption,tag=2,explicit,optional"`
	HomeInfoOnly   bool           `ber:"homeInfoOnly,default=1"` // true when absent from the wire
	PIN            PIN            `ber:"userPin,optional"`
	Extensions     Extensions     `ber:"argExtension,from=4,optional"`
}

// PumInterrogRes is the result of [PumInterrog]: one to eight sessions. A
// legal one can still be too long for a Facility element.
type PumInterrogRes []SessionInfo

// SessionInfo describes one session in a [PumInterrogRes].
type SessionInfo struct {
	Service     *BasicService  `ber:"basicService,tag=0,optional"`
	HostingAddr PartyNumber    `ber:"hostingAddr,tag=1,optional"`
	Option      *ServiceOption `ber:"serviceOption,tag=2,optional"`
	Session     *SessionParams `ber:"interrogParams,optional"`
	Extensions  Extensions     `ber:"argExtension,from=4,optional"`
}
