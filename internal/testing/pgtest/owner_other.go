//go:build !unix

package pgtest

import (
	"os/exec"
	"os/user"
)

func runAs(*exec.Cmd, *user.User) {}
