package freepbx

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// personalContext matches those whose codes go by AMPUSER. They are in functions.inc.php of the modules voicemail
// (16.0.58, 17.0.5.23), donotdisturb (16.0.3, 17.0.2.1), callforward (16.0.5, 17.0.1.3), callwaiting (16.0.5,
// 17.0.3.2) and findmefollow (16.0.23, 17.0.4.5).
var personalContext = regexp.MustCompile(`^app-(vmmain|dnd-.+|cf-.+|callwaiting-.+|fmf-toggle)$`)

// PersonalCodes returns the patterns of the feature codes that read or set something of the caller's own.
func PersonalCodes(dialplan *astconf.Config) (codes []string) {
	for _, section := range dialplan.Sections {
		if !personalContext.MatchString(section.Name) {
			continue
		}
		for _, setting := range section.Settings {
			extension, _, _ := strings.Cut(setting.Value, ",")
			code := strings.TrimPrefix(extension, "_")
			// Other extensions there have names, such as en and sstate.
			if _, err := roles.ParsePatterns(code); setting.Key == "exten" && err == nil {
				codes = append(codes, code)
			}
		}
	}
	slices.Sort(codes)
	return slices.Compact(codes)
}
