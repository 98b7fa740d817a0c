// Package lab runs real switches and real SIP phones on loopback, for the
// demo and for tests. It needs Linux.
//
// Every wait ends with its event or with its context, and then says what it
// was waiting for.
package lab
