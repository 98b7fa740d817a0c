package pluginhost

import (
	"os"
	"os/exec"
	"syscall"
)

// confine has the kernel kill the plugin when the node dies. In a group of
// its own it also misses a terminal's signals, and is stopped in order.
func confine(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
}

func killChildren(leader *os.Process) {
	_ = syscall.Kill(-leader.Pid, syscall.SIGKILL) // fails if there are none
}
