// Package freepbx tests the integration with FreePBX on real Asterisk. FreePBX itself is not run: the files in
// testdata are a small dialplan that reads FreePBX's keys in FreePBX's order, under the names of its contexts and
// variables. Its steps are macros where Asterisk has Macro, as in FreePBX 16, and otherwise subroutines, as in 17.
package freepbx
