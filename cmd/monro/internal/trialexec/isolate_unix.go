//go:build unix

package trialexec

import (
	"os/exec"
	"syscall"
)

// isolate gives a command a process group of its own, so that ending it ends its
// children too, and Ctrl-C is not mistaken for a failed trial. The function that
// it returns kills what is left of the group.
func isolate(command *exec.Cmd) (sweep func()) {
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGTERM) }
	return func() {
		if command.Process != nil {
			_ = syscall.Kill(-command.Process.Pid, syscall.SIGKILL) // most often nothing is left
		}
	}
}
