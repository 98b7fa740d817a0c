// Package connectors is the contract between a node and a switch, such as Asterisk or FreeSWITCH.
//
// A connector parses what its switch sends into a [Call], asks a [Handler], and encodes the [Verdict]. For a feature
// code it gives the handler a [Line] on which to hold a dialogue. Outside calls, it takes commands as a [Switch] and
// reports the switch's events to a [Monitor].
//
// The connectors themselves are in the packages asterisk and freeswitch.
package connectors
