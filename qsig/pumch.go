package qsig

import "github.com/pum-sidecar/pum-sidecar/qsig/internal/schema"

// The operations for calls to a PUM user (ECMA-284 6.3.1).
var (
	PumiEnquiry = define[PumiEnquiryArg, PumiEnquiryRes](operation{code: 93, name: "pumiEnquiry", errors: []ErrorCode{
		ErrNotAvailable, ErrInvalidServedUserNumber, ErrBasicServiceNotProvided, ErrUnspecified, ErrLocationNotKnown,
	}})
	PumiDivert = define[PumiDivertArg, DummyRes](operation{code: 94, name: "pumiDivert",
		errors: []ErrorCode{ErrNotAvailable, ErrUnspecified}})
	PumiInform = define[PumiInformArg, NoResult](operation{code: 95, name: "pumiInform"})
)

// PumoCall takes a PUM user's call to the Home PINX (ECMA-284 7.3.1). In a
// SETUP, the sender must set the APDU's Interpretation to [ClearCallIfUnknown].
var PumoCall = define[PumoCallArg, NoResult](operation{code: 96, name: "pumoCall"})

// PumiEnquiryArg is the argument of [PumiEnquiry].
type PumiEnquiryArg struct {
	Number     PartyNumber `ber:"pisnNumber"`
	Elements   []byte      `ber:"qSIGInfoElement,app=0"` // see [ParseElements]
	Extensions Extensions  `ber:"argExtension,from=4,optional"`
}

// PumiEnquiryRes is the result of [PumiEnquiry]. Exactly one field is set.
type PumiEnquiryRes struct {
	Location  *CurrLocation
	Forwarded *CfuActivated
}

var pumiEnquiryResLayout = schema.Choice(",exclusive",
	schema.Field("Location", "currLocation,tag=1"),
	schema.Field("Forwarded", "cfuActivated,tag=2"),
)

// CurrLocation says where a user takes calls.
type CurrLocation struct {
	HostingAddr PartyNumber `ber:"hostingAddr"`
	Identity    PumIdentity `ber:"pumIdentity"`
	Extensions  Extensions  `ber:"argExtension,from=4,optional"`
}

// CfuActivated says that all of a user's calls are forwarded.
type CfuActivated struct {
	To         Address            `ber:"divToAddress"`
	Notify     SubscriptionOption `ber:"divOptions"`
	Name       *Name              `ber:"pumName,tag=1,optional"`
	Extensions Extensions         `ber:"argExtension,from=4,optional"`
}

// PumiDivertArg is the argument of [PumiDivert].
type PumiDivertArg struct {
	HostingAddr       PartyNumber     `ber:"hostingAddr"`
	Calling           PresentedNumber `ber:"callingNumber"`
	Identity          PumIdentity     `ber:"pumIdentity"`
	Elements          []byte          `ber:"qSIGInfoElement,app=0"` // see [ParseElements]
	CallingSubaddress *Subaddress     `ber:"callingUserSub,tag=1,optional"`
	CallingName       *Name           `ber:"callingUserName,tag=2,optional"`
	UserSubaddress    *Subaddress     `ber:"pumUserSub,tag=3,optional"`
	Extensions        Extensions      `ber:"argExtension,from=4,optional"`
}

// PumiInformArg is the argument of [PumiInform].
type PumiInformArg struct {
	Identity   PumIdentity `ber:"pumIdentity"`
	Extensions Extensions  `ber:"argExtension,from=4,optional"`
}

// PumoCallArg is the argument of [PumoCall]. The 2001 edition of ECMA-284
// added Identity and renumbered the tags after it.
type PumoCallArg struct {
	Destination     PartyNumber
	Identity        *PumIdentity // sent only with Edition2001
	SendingComplete bool
	Extensions      Extensions
	// Edition2001 selects the encoding. Decoding sets it only for an argument
	// that the 1998 edition cannot read.
	Edition2001 bool
}

var pumoCallLayout = schema.Editions(
	schema.Sequence("",
		schema.Field("Destination", "destinationNumber,tag=0,optional"),
		schema.Field("SendingComplete", "sendingComplete,tag=1,null,optional"),
		schema.Field("Extensions", "extension,as=multiple,from=2,optional"),
	).When("Edition2001", false),
	schema.Sequence("",
		schema.Field("Destination", "destinationNumber,tag=0,optional"),
		schema.Field("Identity", "pumIdentity,tag=1,optional"),
		schema.Field("SendingComplete", "sendingComplete,tag=2,null,optional"),
		schema.Field("Extensions", "extension,as=multiple,from=3,optional"),
	).When("Edition2001", true),
)
