package qsig

import "github.com/pum-sidecar/pum-sidecar/qsig/internal/schema"

// module holds what `ber` struct tags refer to. A key that is a Go type's name
// is that type's default; the others are chosen with an as, enum or named option.
var module = schema.Module{
	Layouts: map[string]schema.Layout{
		"PartyNumber":     partyNumberLayout,
		"PresentedNumber": presentedLayout(screenedAddress),
		"unscreened":      presentedLayout(unscreenedAddress),
		"Subaddress":      subaddressLayout,
		"Name":            nameLayout,
		"UserID":          userLayout("pumNumber"),
		"wtmUser":         userLayout("pisnNumber"),
		"PumIdentity":     pumIdentityLayout,
		"PIN":             pinLayout,

		"Extensions":        extensionsLayout("extension", "sequOfExtn"),
		"multiple":          extensionsLayout("single", "multiple"),
		"multipleExtension": extensionsLayout("extension", "multipleExtension"),
		"sequenceOfExtn":    extensionsLayout("extension", "sequenceOfExtn"),

		"DummyRes":            dummyLayout("null", "extension", "sequOfExtn"),
		"dummyMultiple":       dummyLayout("null", "single", "multiple"),
		"dummyNone":           dummyLayout("none", "extension", "multipleExtension"),
		"dummySequenceOfExtn": dummyLayout("null", "extension", "sequenceOfExtn"),

		"CallingNameArg":       callingNameLayout,
		"MessageCentre":        messageCentreLayout,
		"PumiEnquiryRes":       pumiEnquiryResLayout,
		"PumoCallArg":          pumoCallLayout,
		"TransferAuthParamArg": transferAuthParamLayout,
		"pathRetainArg":        pathRetainLayout,
	},
	Names: map[string]schema.Names{
		"BasicService":  basicServiceNames,
		"MessageKind":   messageKindNames,
		"ServiceOption": serviceOptionNames,
		"Entity":        {0: "endPINX", 1: "anyTypeOfPINX"},
		"CheckResult":   {0: "locInfChk-correct", 1: "locInfChk-incorrect"},
		"PublicType": {
			0: "unknown", 1: "internationalNumber", 2: "nationalNumber",
			3: "networkSpecificNumber", 4: "subscriberNumber", 6: "abbreviatedNumber",
		},
		"PrivateType": {
			0: "unknown", 1: "level2RegionalNumber", 2: "level1RegionalNumber",
			3: "pISNSpecificNumber", 4: "localNumber", 6: "abbreviatedNumber",
		},
		"Screening": {
			0: "userProvidedNotScreened", 1: "userProvidedVerifiedAndPassed",
			2: "userProvidedVerifiedAndFailed", 3: "networkProvided",
		},
		"CharacterSet": {
			0: "unknown", 1: "iso8859-1", 3: "iso8859-2", 4: "iso8859-3", 5: "iso8859-4",
			6: "iso8859-5", 7: "iso8859-7", 8: "iso10646-BmpString", 9: "iso10646-utf-8String",
		},
		"DiversionReason":    {0: "unknown", 1: "cfu", 2: "cfb", 3: "cfnr"},
		"SubscriptionOption": {0: "noNotification", 1: "notificationWithoutDivertedToNr", 2: "notificationWithDivertedToNr"},
		"AuthAlgorithm":      {0: "ct2", 1: "dect", 2: "gsm", 3: "pci", 4: "pwt", 5: "us-gsm", 6: "phs", 7: "tetra"},

		"OverrideLevel":     {1: "overrideLowProt", 2: "overrideMediumProt", 3: "overrideHighProt"},
		"IntrusionLevel":    {1: "intrusionLowProt", 2: "intrusionMediumProt", 3: "intrusionHighProt"},
		"InterruptionLevel": {1: "interruptionLowPriority", 2: "interruptionMediumPriority", 3: "interruptionHighPriority"},
		"ProtectionLevel":   {0: "noProtection", 1: "lowProtection", 2: "mediumProtection", 3: "totalProtection"},
		"PartyCategory":     {0: "unknown", 1: "extension", 2: "pisnAttendant", 3: "emergExt"},
		"AdviceMode": {
			0: "rate", 1: "rateInterim", 2: "rateFinal", 3: "interim",
			4: "final", 5: "interimFinal", 6: "rateInterimFinal",
		},
	},
}
