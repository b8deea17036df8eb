package trialexec

import (
	"os/exec"
	"syscall"
)

// isolate keeps Ctrl-C from the command, where it would be mistaken for a failed
// trial. Ending the command does not end its children.
func isolate(command *exec.Cmd) (sweep func()) {
	command.SysProcAttr = &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
	return func() {}
}
