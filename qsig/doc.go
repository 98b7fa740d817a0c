// Package qsig is the wire codec for QSIG mobility: Q.931 messages, the ROSE
// components in their Facility elements, and the operations of ISO/IEC 17876,
// ECMA-284 and ISO/IEC 15429 with those they interact with. It does no I/O.
//
// Decoding has three steps, so that a relay pays only for what it looks at:
// [ParseMessage] finds the elements, [Message.APDUs] the components, and an
// [Operation] turns a component's value into a Go struct. Any BER is
// accepted; what is written has definite, shortest lengths and no defaults.
//
// An optional member is absent when it is nil or empty. Errors never quote
// the input, which may hold a PIN or a key.
package qsig
