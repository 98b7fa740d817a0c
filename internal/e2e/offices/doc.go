// Package offices shows that a PBX still does all that it did. Its tests use the features of two ordinary offices
// before adopt, use them again with people at other desks and sites, and compare what the people saw.
//
// The scenarios know no switch, and run on Asterisk and, with the build tag freeswitch, on FreeSWITCH and on one of
// each. By default they run in a few seatings, and with -every-seating in all.
package offices
