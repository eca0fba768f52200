package pgtest

import (
	"os"
	"os/exec"
	"os/user"
	"strconv"
	"syscall"
)

// confine runs cmd as nobody if we are root, which PostgreSQL refuses to be.
// If that cannot be arranged, the command says so. It dies with the tests, even
// if they panic.
func confine(cmd *exec.Cmd, dir string) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGQUIT}
	nobody, err := user.Lookup("nobody")
	if os.Geteuid() != 0 || err != nil {
		return
	}
	uid, _ := strconv.Atoi(nobody.Uid)
	gid, _ := strconv.Atoi(nobody.Gid)
	_ = os.Chown(dir, uid, gid)
	cmd.SysProcAttr.Credential = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)} //nolint:gosec // Ids have 32 bits.
}

func halt(server *exec.Cmd) {
	if server != nil && server.Process != nil && server.Process.Signal(syscall.SIGQUIT) == nil {
		_ = server.Wait() // It exits with an error, as it was told to.
	}
}
