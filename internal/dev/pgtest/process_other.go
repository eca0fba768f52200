//go:build !linux

package pgtest

import (
	"os"
	"os/exec"
)

func confine(*exec.Cmd, string) {}

func halt(server *exec.Cmd) {
	if server != nil && server.Process != nil && (server.Process.Signal(os.Interrupt) == nil || server.Process.Kill() == nil) {
		_ = server.Wait() // It exits with an error, as it was told to.
	}
}
