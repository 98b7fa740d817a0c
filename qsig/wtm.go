package qsig

import (
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/qsig/internal/schema"
)

// The operations of wireless terminal location registration (ISO/IEC 15429 6.3.1).
var (
	LocUpdate = define[LocationArg, DummyRes](operation{code: 50, name: "locUpdate",
		errors: []ErrorCode{ErrInvalidServedUserNumber, ErrNotAuthorized, ErrUnspecified}})
	LocDelete = define[TerminalArg, DummyRes](operation{code: 51, name: "locDelete",
		errors: []ErrorCode{ErrTemporarilyUnavailable, ErrUnspecified}})
	LocDeReg = define[TerminalArg, DummyRes](operation{code: 52, name: "locDeReg",
		errors: []ErrorCode{ErrNotAvailable, ErrUnspecified}})
	PisnEnquiry = define[PisnEnquiryArg, PisnEnquiryRes](operation{code: 53, name: "pisnEnquiry",
		errors: []ErrorCode{ErrInvalidServedUserNumber, ErrUnspecified}})
)

// The operations of wireless terminal information exchange (ISO/IEC 15429 7.3.1).
var (
	GetRRCInf = define[TerminalArg, GetRRCInfRes](operation{code: 97, name: "getRRCInf",
		errors: []ErrorCode{ErrNotAvailable, ErrUnspecified}})
	LocInfoCheck = define[LocationArg, LocInfoCheckRes](operation{code: 98, name: "locInfoCheck",
		errors: []ErrorCode{ErrNotAvailable, ErrUnspecified}})
)

// TransferAuthParam hands a terminal's authentication data to a Visitor PINX.
var TransferAuthParam = define[TransferAuthParamArg, NoResult](operation{code: 77, name: "transferAuthParam",
	interpretation: DiscardUnknown})

// LocationArg is the argument of [LocUpdate] and [LocInfoCheck].
type LocationArg struct {
	User       UserID       `ber:"wtmUserId,as=wtmUser"`
	Service    BasicService `ber:"basicService,default=0"`
	VisitPINX  PartyNumber  `ber:"visitPINX"`
	Extensions Extensions   `ber:"argExtension,from=1,optional"`
}

// TerminalArg is the argument of [LocDelete], [LocDeReg] and [GetRRCInf].
type TerminalArg struct {
	User       UserID       `ber:"wtmUserId,as=wtmUser"`
	Service    BasicService `ber:"basicService,default=0"`
	Extensions Extensions   `ber:"argExtension,from=1,optional"`
}

// PisnEnquiryArg is the argument of [PisnEnquiry].
type PisnEnquiryArg struct {
	AlternativeID string     `ber:"alternativeId,size=1..20"`
	Extensions    Extensions `ber:"argExtension,from=1,optional"`
}

// PisnEnquiryRes is the result of [PisnEnquiry].
type PisnEnquiryRes struct {
	User       UserID     `ber:"wtmUserId,as=wtmUser"`
	Extensions Extensions `ber:"resExtension,from=1,optional"`
}

// GetRRCInfRes is the result of [GetRRCInf].
type GetRRCInfRes struct {
	AlternativeID    string     `ber:"alternativeId,size=1..20,optional"`
	RestrictionClass *int       `ber:"rrClass,range=0..99,optional"`
	Extensions       Extensions `ber:"argExtension,from=1,optional"`
}

// CheckResult says whether two PINXs agree on where a terminal is.
type CheckResult uint8

// The results of a location check.
const (
	LocationCorrect CheckResult = iota
	LocationIncorrect
)

// LocInfoCheckRes is the result of [LocInfoCheck].
type LocInfoCheckRes struct {
	Result     CheckResult `ber:"checkResult"`
	Extensions Extensions  `ber:"argExtension,from=1,optional"`
}

// TransferAuthParamArg is the argument of [TransferAuthParam]. Exactly one of
// Key, ChallengeLength, SessionKeyInfo and Calculated is set. The secrets
// among them are left out under fmt, log/slog and encoding/json.
type TransferAuthParamArg struct {
	Algorithm       int
	AlgorithmParam  []byte `json:"-"` // one BER element
	Key             []byte `json:"-"`
	ChallengeLength int
	SessionKeyInfo  []byte `json:"-"` // the BER contents of authSessionKeyInfo
	Calculated      []byte `json:"-"` // the BER contents of calcWtatInfo
	Extensions      Extensions
}

// Format writes the algorithm and a mask, for every verb.
func (a TransferAuthParamArg) Format(f fmt.State, _ rune) {
	fmt.Fprintf(f, "{algorithm %d %s}", a.Algorithm, mask)
}

var transferAuthParamLayout = schema.Sequence("",
	schema.Sequence("wtatParamInfo",
		schema.Sequence("authAlgorithm",
			schema.Field("Algorithm", "authAlg,named=AuthAlgorithm,range=0..255"),
			schema.Field("AlgorithmParam", "param,any,secret,optional"),
		),
		schema.Choice("wtatParamInfoChoice,exclusive",
			schema.Field("SessionKeyInfo", "authSessionKeyInfo,tag=1,opaque,size=1..255,secret"),
			schema.Field("Calculated", "calcWtatInfo,tag=2,opaque,size=1..255,secret"),
			schema.Field("Key", "authKey,tag=3,size=1..16,secret"),
			schema.Field("ChallengeLength", "challLen,tag=4,range=1..8"),
		),
	),
	schema.Field("Extensions", "dummyExtension,from=5,optional"),
)
