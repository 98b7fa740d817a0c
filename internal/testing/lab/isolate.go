package lab

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

const isolatedMark = "PUM_LAB_ISOLATED"

// Isolate runs the program again in a network namespace with only loopback,
// because Asterisk opens some ports on every interface. There it calls run; in
// both processes it returns the status to exit with. Where the kernel allows no
// namespace, it says so and calls run in place.
//
// Call it from TestMain with m.Run, after FindAsterisk, which may need the network.
func Isolate(run func() int) int {
	if os.Getenv(isolatedMark) != "" {
		if err := raiseLoopback(); err != nil {
			fmt.Fprintln(os.Stderr, "lab: bring up loopback:", err)
			return 1
		}
		return run()
	}
	runtime.LockOSThread() // the parent-death signal follows this thread
	defer runtime.UnlockOSThread()
	cmd, err := startIsolated(&syscall.SysProcAttr{})
	if err != nil {
		cmd, err = startIsolated(&syscall.SysProcAttr{
			Cloneflags:  syscall.CLONE_NEWUSER,
			UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
			GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
		})
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "lab: running without a network namespace:", err)
		return run()
	}
	if cmd.Wait() != nil {
		return max(1, cmd.ProcessState.ExitCode())
	}
	return 0
}

func startIsolated(attributes *syscall.SysProcAttr) (*exec.Cmd, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	attributes.Cloneflags |= syscall.CLONE_NEWNET
	attributes.Pdeathsig = syscall.SIGKILL
	cmd := exec.Command(self, os.Args[1:]...)
	cmd.Env = append(os.Environ(), isolatedMark+"=1")
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	cmd.SysProcAttr = attributes
	return cmd, cmd.Start()
}

func raiseLoopback() error {
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer unix.Close(socket)
	request, err := unix.NewIfreq("lo")
	if err != nil {
		return err
	}
	request.SetUint16(unix.IFF_UP | unix.IFF_LOOPBACK | unix.IFF_RUNNING)
	return unix.IoctlIfreq(socket, unix.SIOCSIFFLAGS, request)
}
