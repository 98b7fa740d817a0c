// Package freepbx recognises an Asterisk that FreePBX manages, and says which of FreePBX's own settings a node needs.
//
// Its facts come from the modules core 16.0.68.30 and 17.0.18.4, and arimanager 16.0.13 and 17.0.1.
package freepbx

import (
	"path/filepath"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// The files that FreePBX includes and leaves to the administrator.
const (
	// OverrideFile comes before the generated dialplan (core, etc/extensions.conf).
	OverrideFile = "extensions_override_freepbx.conf"
	// EndpointsFile comes after the generated endpoints and AORs (core, PJSip.class.php, genConfig).
	EndpointsFile = "pjsip.aor_custom_post.conf"
	// ARIUsersFile comes after the generated users (arimanager, etc/ari.conf).
	ARIUsersFile = "ari_additional_custom.conf"
)

// GeneratedDialplan is the file that each Apply Config writes.
const GeneratedDialplan = "extensions_additional.conf"

// Manages reports whether the files in a directory are FreePBX's.
func Manages(dir *astconf.Dir) bool {
	dialplan := dir.Load("extensions.conf")
	return Includes(dialplan, OverrideFile) && Includes(dialplan, GeneratedDialplan)
}

// Includes reports whether a configuration includes a file of some name.
func Includes(config *astconf.Config, name string) bool {
	return slices.ContainsFunc(config.Directives, func(d astconf.Directive) bool {
		return d.Name != "exec" && filepath.Base(d.Argument) == name
	})
}
