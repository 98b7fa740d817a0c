package connectors

// Finding is the result of one check that a connector has made of its switch.
type Finding struct {
	Subject  string   `json:"subject"` // what was checked, such as "connection"
	Severity Severity `json:"severity"`
	Message  string   `json:"message"`
	Remedy   string   `json:"remedy,omitempty"` // blank if all is well
}

// Passed returns the finding of a check that found nothing wrong.
func Passed(subject, message string) Finding {
	return Finding{Subject: subject, Severity: Fine, Message: message}
}

// Severity is how much a finding matters.
type Severity string

// The severities.
const (
	Fine    Severity = "ok"
	Warning Severity = "warning" // a feature is lost, or slow
	Failure Severity = "failure" // calls do not follow their users
)
