//go:build !linux

package pluginhost

import (
	"os"
	"os/exec"
)

// Away from Linux, only the end of its standard input tells a plugin that the node has died.

func confine(*exec.Cmd) {}

func killChildren(*os.Process) {}
