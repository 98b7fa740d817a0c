package freepbx

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// RoutePrefix starts the name of each outbound route's context (core, functions.inc.php).
const RoutePrefix = "outrt-"

// MarksEmergency matches the step that each pattern of an emergency route has. Its group is the value that it sets.
var MarksEmergency = regexp.MustCompile(`^(?i:Set)\(EMERGENCYROUTE=(\w+)\)$`)

// EmergencyNumbers returns those that the emergency routes spell out, in their order.
func EmergencyNumbers(dialplan *astconf.Config) (numbers []string) {
	for _, section := range dialplan.Sections {
		for _, setting := range section.Settings {
			step := strings.SplitN(setting.Value, ",", 3) // extension, priority and action
			if !strings.HasPrefix(section.Name, RoutePrefix) || len(step) < 3 || !MarksEmergency.MatchString(step[2]) {
				continue
			}
			number, _, _ := strings.Cut(step[0], "/") // a caller ID may follow
			if !strings.HasPrefix(number, "_") && !slices.Contains(numbers, number) {
				numbers = append(numbers, number)
			}
		}
	}
	return numbers
}
