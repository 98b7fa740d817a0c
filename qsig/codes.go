package qsig

import (
	"fmt"
	"math"
)

// Opcode is an operation's local value.
type Opcode int

// NoOpcode stands where a component names no operation, or names one by an
// object identifier that has no local value.
const NoOpcode Opcode = math.MinInt32

// String returns the operation's ASN.1 name.
func (c Opcode) String() string {
	if op := operations[c]; op != nil {
		return op.name
	}
	if c == NoOpcode {
		return "no operation"
	}
	return nameOf(otherOperationNames, "operation", c)
}

// otherOperationNames are often seen on the same links, but have no schema here.
var otherOperationNames = map[Opcode]string{
	4: "pathReplacePropose", 5: "pathReplaceSetup", 6: "pathReplaceRetain",
	7: "callTransferIdentify", 8: "callTransferAbandon", 9: "callTransferInitiate", 10: "callTransferSetup",
	11: "callTransferActive", 12: "callTransferComplete", 13: "callTransferUpdate", 14: "subaddressTransfer",
	15: "activateDiversionQ", 16: "deactivateDiversionQ", 17: "interrogateDiversionQ", 18: "checkRestriction",
	22: "divertingLegInformation3", 23: "cfnrDivertedLegFailed",
	54: "wtmiEnquiry", 55: "wtmiDivert", 71: "wtmoCall", 82: "mwiInterrogate",
}

// ErrorCode is the local value of an operation's error.
type ErrorCode int

// The errors of the operations in this package.
const (
	ErrUserNotSubscribed       ErrorCode = 0
	ErrNotAvailable            ErrorCode = 3
	ErrInvalidServedUserNumber ErrorCode = 6
	ErrBasicServiceNotProvided ErrorCode = 8
	ErrInteractionNotAllowed   ErrorCode = 10
	ErrResourceUnavailable     ErrorCode = 11
	ErrInvalidDivertedToNumber ErrorCode = 12
	ErrSpecialServiceNumber    ErrorCode = 14
	ErrDiversionToServedUser   ErrorCode = 15
	ErrTooManyDiversions       ErrorCode = 24
	ErrTemporarilyUnavailable  ErrorCode = 1000
	ErrNotAuthorized           ErrorCode = 1007
	ErrUnspecified             ErrorCode = 1008
	ErrLocationNotKnown        ErrorCode = 1015
	ErrNotSubscribedToOption   ErrorCode = 1019
	ErrFailedAuthentication    ErrorCode = 1020
	ErrHostingAddrInvalid      ErrorCode = 1021
	ErrUserNotRegistered       ErrorCode = 1022
)

var errorNames = map[ErrorCode]string{
	ErrUserNotSubscribed:       "userNotSubscribed",
	ErrNotAvailable:            "notAvailable",
	ErrInvalidServedUserNumber: "invalidServedUserNumber",
	ErrBasicServiceNotProvided: "basicServiceNotProvided",
	ErrInteractionNotAllowed:   "supplementaryServiceInteractionNotAllowed",
	ErrResourceUnavailable:     "resourceUnavailable",
	ErrInvalidDivertedToNumber: "invalidDivertedToNr",
	ErrSpecialServiceNumber:    "specialServiceNr",
	ErrDiversionToServedUser:   "diversionToServedUserNr",
	ErrTooManyDiversions:       "numberOfDiversionsExceeded",
	ErrTemporarilyUnavailable:  "temporarilyUnavailable",
	ErrNotAuthorized:           "notAuthorized",
	ErrUnspecified:             "unspecified",
	ErrLocationNotKnown:        "locationNotKnown",
	ErrNotSubscribedToOption:   "pumUserNotSubscribedToThisServiceOpt",
	ErrFailedAuthentication:    "pumUserFailedAuthentication",
	ErrHostingAddrInvalid:      "hostingAddrInvalid",
	ErrUserNotRegistered:       "pumUserNotRegistered",
}

// Error returns the ASN.1 name.
func (e ErrorCode) Error() string { return nameOf(errorNames, "error", e) }

// Problem is the reason in a reject. Its high octet is 1 for a general problem
// and 2, 3 or 4 for one with an invoke, result or error; its low octet is the
// value on the wire. Zero is no problem.
type Problem uint16

// The problems.
const (
	ProblemUnrecognizedComponent    Problem = 0x100
	ProblemMistypedComponent        Problem = 0x101
	ProblemBadlyStructuredComponent Problem = 0x102

	ProblemDuplicateInvocation       Problem = 0x200
	ProblemUnrecognizedOperation     Problem = 0x201
	ProblemMistypedArgument          Problem = 0x202
	ProblemResourceLimitation        Problem = 0x203
	ProblemReleaseInProgress         Problem = 0x204
	ProblemUnrecognizedLinkedID      Problem = 0x205
	ProblemLinkedResponseUnexpected  Problem = 0x206
	ProblemUnexpectedLinkedOperation Problem = 0x207

	ProblemUnrecognizedResult Problem = 0x300
	ProblemResultUnexpected   Problem = 0x301
	ProblemMistypedResult     Problem = 0x302

	ProblemUnrecognizedErrorInvocation Problem = 0x400
	ProblemErrorResponseUnexpected     Problem = 0x401
	ProblemUnrecognizedError           Problem = 0x402
	ProblemUnexpectedError             Problem = 0x403
	ProblemMistypedParameter           Problem = 0x404
)

var problemKinds = [...]struct {
	name   string
	values []string
}{
	{"general", []string{"unrecognizedComponent", "mistypedComponent", "badlyStructuredComponent"}},
	{"invoke", []string{
		"duplicateInvocation", "unrecognizedOperation", "mistypedArgument", "resourceLimitation",
		"releaseInProgress", "unrecognizedLinkedId", "linkedResponseUnexpected", "unexpectedLinkedOperation",
	}},
	{"returnResult", []string{"unrecognizedInvocation", "resultResponseUnexpected", "mistypedResult"}},
	{"returnError", []string{
		"unrecognizedInvocation", "errorResponseUnexpected", "unrecognizedError", "unexpectedError", "mistypedParameter",
	}},
}

// split returns the context tag number and the value on the wire.
func (p Problem) split() (kind, value int, ok bool) {
	kind = int(p>>8) - 1
	return kind, int(p & 0xff), kind >= 0 && kind < len(problemKinds)
}

// Error returns the ASN.1 names of kind and value, as in "invoke: mistypedArgument".
func (p Problem) Error() string {
	kind, value, ok := p.split()
	switch {
	case !ok:
		return fmt.Sprintf("problem %#x", uint16(p))
	case value >= len(problemKinds[kind].values):
		return fmt.Sprintf("%s: problem %d", problemKinds[kind].name, value)
	}
	return problemKinds[kind].name + ": " + problemKinds[kind].values[value]
}
