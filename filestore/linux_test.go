//go:build linux

package filestore_test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/gridsession/gridsession/filestore"
	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/refresh"
)

const service = 4321

func owner(path string) [2]uint32 {
	stat, _ := fixture.Must(os.Stat(path)).Sys().(*syscall.Stat_t)
	return [2]uint32{stat.Uid, stat.Gid}
}

func servicesFile(t *testing.T) string {
	t.Helper()
	path := fileWith(t, v1)
	if err := os.Chown(path, service, service); err != nil {
		t.Skip("needs root: ", err)
	}
	return path
}

func TestRootKeepsTheOwner(t *testing.T) {
	fail := func(s refresh.Session) (refresh.Session, error) { return s, errors.New("Grid is down") }
	for name, change := range map[string]func(refresh.Session) (refresh.Session, error){"saved": rename, "failed": fail} {
		path := servicesFile(t)
		err := filestore.New(path).Update(t.Context(), change)
		if want := [2]uint32{service, service}; (err == nil) != (name == "saved") || owner(path) != want || owner(path+".lock") != want {
			t.Errorf("%s: got %v, and the owners %v and %v", name, err, owner(path), owner(path+".lock"))
		}
	}
	for name, link := range map[string]func(string, string) error{"symbolic": os.Symlink, "hard": os.Link} {
		path, roots := servicesFile(t), fileWith(t, "")
		if err := errors.Join(link(roots, path+".lock"), filestore.New(path).Update(t.Context(), rename)); err != nil || owner(roots)[0] != 0 {
			t.Errorf("a %s link for a lock: got %v, and root's file belongs to %v", name, err, owner(roots))
		}
	}
}

// The test runs itself again in a mount namespace of its own.
func TestAFileMountedOnItsOwn(t *testing.T) {
	const marker = "GRIDSESSION_TEST_NAMESPACE"
	if os.Getenv(marker) == "" {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), marker+"=1")
		child.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
		out, err := child.CombinedOutput()
		if _, ran := errors.AsType[*exec.ExitError](err); ran {
			t.Fatalf("%s", out)
		} else if err != nil || strings.Contains(string(out), "SKIP") {
			t.Skip("needs the right to mount: ", err)
		}
		return
	}
	path := fileWith(t, "")
	if err := syscall.Mount(fileWith(t, v1), path, "", syscall.MS_BIND, ""); err != nil {
		t.Skip(err)
	}
	defer syscall.Unmount(path, 0) //nolint:errcheck // The mount ends with the process.
	err := filestore.New(path).Update(t.Context(), mustNotRun(t))
	if files := fixture.Must(os.ReadDir(filepath.Dir(path))); err == nil || !strings.Contains(err.Error(), "mount its directory") || len(files) != 2 {
		t.Errorf("got %v, and left %v", err, files)
	}
}
