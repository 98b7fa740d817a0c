// Package faults is the test of high availability: real nodes, Redis servers and
// Asterisks under steady log-ins and calls, with one fault after another.
//
// A short form always runs. The build tag "faults" gives the whole.
package faults
