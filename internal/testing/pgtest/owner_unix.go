//go:build unix

package pgtest

import (
	"os/exec"
	"os/user"
	"strconv"
	"syscall"
)

func runAs(command *exec.Cmd, owner *user.User) {
	if owner != nil {
		uid, _ := strconv.ParseUint(owner.Uid, 10, 32) // both are numbers
		gid, _ := strconv.ParseUint(owner.Gid, 10, 32)
		command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}}
	}
}
