package qsig

import "github.com/pum-sidecar/pum-sidecar/qsig/internal/schema"

// NumberingPlan is a number's plan, with the values of Q.931.
type NumberingPlan uint8

// The numbering plans.
const (
	PlanUnknown  NumberingPlan = 0
	PlanPublic   NumberingPlan = 1
	PlanData     NumberingPlan = 3
	PlanTelex    NumberingPlan = 4
	PlanNational NumberingPlan = 8
	PlanPrivate  NumberingPlan = 9
)

// PartyNumber is a number in an element or an argument. In an argument it has
// 1 to 20 digits, with no *, # or +. Without digits it is absent.
type PartyNumber struct {
	Plan   NumberingPlan
	Type   uint8 // type of number; arguments carry it for public and private plans only
	Digits string
}

// Number returns a number of unknown plan and type.
func Number(digits string) PartyNumber { return PartyNumber{Digits: digits} }

// Presentation says whether a number or name may be shown.
type Presentation uint8

// The presentation indicators.
const (
	PresentationAllowed Presentation = iota
	PresentationRestricted
	PresentationUnavailable
)

// Screening says who vouches for a number.
type Screening uint8

// The screening indicators.
const (
	NotScreened Screening = iota
	ScreeningPassed
	ScreeningFailed
	NetworkProvided
)

// PresentedNumber is a number with its indicators. Where an argument takes
// the unscreened form, Screening is not sent. In an argument, a number that
// is allowed but has no digits is sent as unavailable.
type PresentedNumber struct {
	Number       PartyNumber
	Presentation Presentation
	Screening    Screening
}

const digitsSpec = ",numeric,size=1..20"

var partyNumberLayout = schema.Choice("",
	schema.Sequence("publicPartyNumber,tag=1",
		schema.Field("Type", "publicTypeOfNumber,enum=PublicType"),
		schema.Field("Digits", "publicNumberDigits"+digitsSpec),
	).When("Plan", PlanPublic),
	schema.Sequence("privatePartyNumber,tag=5",
		schema.Field("Type", "privateTypeOfNumber,enum=PrivateType"),
		schema.Field("Digits", "privateNumberDigits"+digitsSpec),
	).When("Plan", PlanPrivate),
	schema.Field("Digits", "dataPartyNumber,tag=3"+digitsSpec).When("Plan", PlanData),
	schema.Field("Digits", "telexPartyNumber,tag=4"+digitsSpec).When("Plan", PlanTelex),
	schema.Field("Digits", "nationalStandardPartyNumber,tag=8"+digitsSpec).When("Plan", PlanNational),
	schema.Field("Digits", "unknownPartyNumber,tag=0"+digitsSpec),
)

// presentedLayout builds the screened or unscreened form around address.
func presentedLayout(address func(spec string) schema.Layout) schema.Layout {
	return schema.Choice("",
		address("presentationAllowedAddress,tag=0").When("Presentation", PresentationAllowed),
		address("presentationRestrictedAddress,tag=3").When("Presentation", PresentationRestricted),
		schema.Null("presentationRestricted,tag=1").When("Presentation", PresentationRestricted),
		schema.Null("numberNotAvailableDueToInterworking,tag=2").Sets("Presentation", PresentationUnavailable),
	)
}

func screenedAddress(spec string) schema.Layout {
	return schema.Sequence(spec, schema.Field("Number", "partyNumber"), schema.Field("Screening", "screeningIndicator"))
}

func unscreenedAddress(spec string) schema.Layout { return schema.Field("Number", spec) }

func (n PartyNumber) typeAndPlan() byte { return n.Type&7<<4 | byte(n.Plan)&0x0f }

// CalledElement returns a Called party number element.
func CalledElement(n PartyNumber) Element {
	return Element{ID: IECalledNumber, Data: append([]byte{lastOctet | n.typeAndPlan()}, n.Digits...)}
}

// CallingElement returns a Calling party number element.
func CallingElement(p PresentedNumber) Element {
	indicators := lastOctet | byte(p.Presentation)&3<<5 | byte(p.Screening)&3
	return Element{ID: IECallingNumber, Data: append([]byte{p.Number.typeAndPlan(), indicators}, p.Number.Digits...)}
}

// Called returns the Called party number.
func (m Message) Called() (PartyNumber, bool) {
	p, ok := m.number(IECalledNumber)
	return p.Number, ok
}

// Calling returns the Calling party number, which may have no digits.
func (m Message) Calling() (PresentedNumber, bool) { return m.number(IECallingNumber) }

func (m Message) number(id ElementID) (p PresentedNumber, ok bool) {
	e, _ := m.Find(id)
	if len(e.Data) == 0 {
		return p, false
	}
	first, digits := e.Data[0], e.Data[1:]
	if first&lastOctet == 0 {
		if len(digits) == 0 {
			return p, false
		}
		p.Presentation, p.Screening = Presentation(digits[0]>>5&3), Screening(digits[0]&3)
		if p.Presentation > PresentationUnavailable {
			p.Presentation = PresentationRestricted // a reserved value must not reveal the number
		}
		digits = digits[1:]
	}
	p.Number = PartyNumber{Plan: NumberingPlan(first & 0x0f), Type: first >> 4 & 7, Digits: string(digits)}
	if p.Number.Type == 5 || p.Number.Type == 7 {
		p.Number.Type = 0 // reserved, and no argument could carry it on
	}
	return p, true
}
