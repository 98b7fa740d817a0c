package pbx

import "github.com/pum-sidecar/pum-sidecar/connectors"

// At a site with a prefix, the switches know its numbers without it, and all else knows them in full. Numbers change
// their form here, in the monitor, in [switches.Switch] and in the table's entries. So no connector knows of prefixes.

// inFull leaves an emergency number alone, even if it looks like an extension.
func (s *Service) inFull(call connectors.Call) connectors.Call {
	call.Desk = s.site.Full(call.Desk)
	if !s.currentSettings().Emergency.Match(call.Number) {
		call.Number = s.site.Full(call.Number)
	}
	if call.Desk != "" {
		call.Caller = s.site.Full(call.Caller)
	}
	return call
}
