package qsig

import "github.com/pum-sidecar/pum-sidecar/qsig/internal/schema"

// Operations whose invokes travel on, unopened, with a redirected call
// (ECMA-284 6.8).
const (
	OpCallOfferRequest        Opcode = 34
	OpDoNotDisturbOverrideQ   Opcode = 38
	OpPathRetain              Opcode = 41
	OpCallIntrusionRequest    Opcode = 43
	OpWtmiInform              Opcode = 56
	OpChargeRequest           Opcode = 59
	OpCmnRequest              Opcode = 84
	OpCmnInform               Opcode = 85
	OpCallInterruptionRequest Opcode = 87
	OpCallProtectionRequest   Opcode = 88
)

// These definitions serve only [APDU.Tree], and most leave the result out.
var (
	_ = define[DummyRes, NoResult](operation{code: OpCallOfferRequest, name: "callOfferRequest", argumentSpec: ",as=dummySequenceOfExtn"})
	_ = define[overrideArg, NoResult](operation{code: OpDoNotDisturbOverrideQ, name: "doNotDisturbOverrideQ"})
	_ = define[pathRetainArg, NoResult](operation{code: OpPathRetain, name: "pathRetain"})
	_ = define[intrusionArg, NoResult](operation{code: OpCallIntrusionRequest, name: "callIntrusionRequest"})
	_ = define[wtmiInformArg, NoResult](operation{code: OpWtmiInform, name: "wtmiInform"})
	_ = define[chargeRequestArg, NoResult](operation{code: OpChargeRequest, name: "chargeRequest"})
	_ = define[DummyRes, cmnArg](operation{code: OpCmnRequest, name: "cmnRequest", argumentSpec: ",as=dummyMultiple"})
	_ = define[cmnArg, NoResult](operation{code: OpCmnInform, name: "cmnInform"})
	_ = define[interruptionArg, NoResult](operation{code: OpCallInterruptionRequest, name: "callInterruptionRequest"})
	_ = define[protectionArg, NoResult](operation{code: OpCallProtectionRequest, name: "callProtectionRequest"})

	_ = define[CallingNameArg, NoResult](operation{code: 1, name: "calledName"})
	_ = define[CallingNameArg, NoResult](operation{code: 2, name: "connectedName"})
	_ = define[CallingNameArg, NoResult](operation{code: 3, name: "busyName"})
)

type overrideArg struct {
	Level      int        `ber:"dndoCapabilityLevel,enum=OverrideLevel"`
	Extensions Extensions `ber:"argumentExtension,as=sequenceOfExtn,from=1,optional"`
}

type pathRetainArg struct {
	Services  string
	Extension *Extension
}

var pathRetainLayout = schema.Choice("",
	schema.Sequence("extendedServiceList",
		schema.Field("Services", "serviceList,bits"),
		schema.Field("Extension", "extension"),
	),
	schema.Field("Services", "serviceList,bits"),
)

type intrusionArg struct {
	Level      int        `ber:"ciCapabilityLevel,enum=IntrusionLevel"`
	Extensions Extensions `ber:"argumentExtension,as=sequenceOfExtn,from=1,optional"`
}

type wtmiInformArg struct {
	Identity   PumIdentity `ber:"wtmIdentity"`
	Extensions Extensions  `ber:"argExtension,from=4,optional"`
}

type chargeRequestArg struct {
	Modes      []int      `ber:"adviceModeCombinations,enum=AdviceMode,size=0..7"`
	Extensions Extensions `ber:"chargeReqArgExtension,as=multipleExtension,from=1,optional"`
}

type cmnArg struct {
	Features            string       `ber:"featureIdentifier,tag=2,bits,optional"`
	OverrideProtection  *int         `ber:"ssDNDOprotectionLevel,tag=3,range=0..3,optional"`
	IntrusionProtection *int         `ber:"ssCIprotectionLevel,tag=4,range=0..3,optional"`
	Equipment           *equipmentID `ber:"equipmentIdentity,tag=5,optional"`
	Category            *int         `ber:"partyCategory,tag=6,enum=PartyCategory,optional"`
	Extensions          Extensions   `ber:"extension,as=multiple,from=7,optional"`
}

type equipmentID struct {
	Node  string `ber:"nodeId,tag=1,ia5,size=1..10,optional"`
	Group string `ber:"groupId,tag=2,ia5,size=1..10,optional"`
	Unit  string `ber:"unitId,tag=3,ia5,size=1..10,optional"`
}

type interruptionArg struct {
	Level      int        `ber:"cpiCapabilityLevel,enum=InterruptionLevel"`
	Extensions Extensions `ber:"argumentExtension,as=sequenceOfExtn,from=1,optional"`
}

type protectionArg struct {
	Level      int        `ber:"cpiProtectionLevel,enum=ProtectionLevel"`
	Extensions Extensions `ber:"argumentExtension,as=sequenceOfExtn,from=1,optional"`
}
