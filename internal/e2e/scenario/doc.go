// Package scenario has no code, only the tests of what people at phones
// experience. They run on two real switches with their sidecars, and on every
// kind of switch alike.
package scenario
