package qsig

// The call diversion operations that follow from a [CfuActivated] result.
var (
	CallRerouteing = define[CallRerouteingArg, DummyRes](operation{code: 19, name: "callRerouteing", errors: []ErrorCode{
		ErrUserNotSubscribed, ErrNotAvailable, ErrInteractionNotAllowed, ErrResourceUnavailable, ErrInvalidDivertedToNumber,
		ErrSpecialServiceNumber, ErrDiversionToServedUser, ErrTooManyDiversions, ErrUnspecified,
	}, resultSpec: ",as=dummyMultiple"})
	DivertingLegInformation1 = define[DivertingLeg1Arg, NoResult](operation{code: 20, name: "divertingLegInformation1",
		interpretation: DiscardUnknown})
	DivertingLegInformation2 = define[DivertingLeg2Arg, NoResult](operation{code: 21, name: "divertingLegInformation2",
		interpretation: DiscardUnknown})
)

// DiversionReason says why a call was diverted.
type DiversionReason uint8

// The reasons for a diversion.
const (
	DiversionUnknown DiversionReason = iota
	DiversionUnconditional
	DiversionBusy
	DiversionNoReply
)

// SubscriptionOption says what a caller is told of a diversion.
type SubscriptionOption uint8

// The subscription options.
const (
	NoNotification SubscriptionOption = iota
	NotifyWithoutNumber
	NotifyWithNumber
)

// CallRerouteingArg is the argument of [CallRerouteing].
type CallRerouteingArg struct {
	Reason             DiversionReason    `ber:"rerouteingReason"`
	OriginalReason     *DiversionReason   `ber:"originalRerouteingReason,tag=0,optional"`
	Called             Address            `ber:"calledAddress"`
	Counter            int                `ber:"diversionCounter,range=1..15"`
	Elements           []byte             `ber:"pSS1InfoElement,app=0"` // see [ParseElements]
	LastRerouteing     PresentedNumber    `ber:"lastRerouteingNr,tag=1,as=unscreened"`
	Notify             SubscriptionOption `ber:"subscriptionOption,tag=2"`
	CallingSubaddress  *Subaddress        `ber:"callingPartySubaddress,tag=3,optional"`
	Calling            PresentedNumber    `ber:"callingNumber,tag=4"`
	CallingName        *Name              `ber:"callingName,tag=5,optional"`
	OriginalCalled     *PresentedNumber   `ber:"originalCalledNr,tag=6,as=unscreened,optional"`
	RedirectingName    *Name              `ber:"redirectingName,tag=7,optional"`
	OriginalCalledName *Name              `ber:"originalCalledName,tag=8,optional"`
	Extensions         Extensions         `ber:"extension,as=multiple,from=9,optional"`
}

// DivertingLeg1Arg is the argument of [DivertingLegInformation1].
type DivertingLeg1Arg struct {
	Reason     DiversionReason    `ber:"diversionReason"`
	Notify     SubscriptionOption `ber:"subscriptionOption"`
	Nominated  PartyNumber        `ber:"nominatedNr"`
	Extensions Extensions         `ber:"extension,as=multiple,from=9,optional"`
}

// DivertingLeg2Arg is the argument of [DivertingLegInformation2].
type DivertingLeg2Arg struct {
	Counter            int              `ber:"diversionCounter,range=1..15"`
	Reason             DiversionReason  `ber:"diversionReason"`
	OriginalReason     *DiversionReason `ber:"originalDiversionReason,tag=0,optional"`
	Diverting          *PresentedNumber `ber:"divertingNr,tag=1,as=unscreened,optional"`
	OriginalCalled     *PresentedNumber `ber:"originalCalledNr,tag=2,as=unscreened,optional"`
	RedirectingName    *Name            `ber:"redirectingName,tag=3,optional"`
	OriginalCalledName *Name            `ber:"originalCalledName,tag=4,optional"`
	Extensions         Extensions       `ber:"extension,as=multiple,from=5,optional"`
}
