package lab

// ForwardAll has the phone send every call to a number at once, without ringing. "" turns that off.
func (p *Phone) ForwardAll(number string) { p.forward.Store(&number) }
