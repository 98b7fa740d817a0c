// Package plugins has no code of its own. Each directory below it is a plugin,
// and its tests run them as a node does.
package plugins
