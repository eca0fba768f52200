//go:build unix

package secretfile

import (
	"io/fs"
	"os"
	"syscall"
)

// giveTo gives f the owner and group of like. Only root can give a file away,
// and anyone else who could read like is its owner already, so errors pass.
func giveTo(f *os.File, like fs.FileInfo) {
	if like == nil {
		return
	}
	if owner, ok := like.Sys().(*syscall.Stat_t); ok {
		_ = f.Chown(int(owner.Uid), int(owner.Gid))
	}
}

// ShareOwner creates the empty file lock if need be, and gives it the owner of
// path. A lock that root made would otherwise shut that owner out. It does
// nothing unless it runs as root, and leaves errors to whoever opens the lock.
func ShareOwner(lock, path string) {
	like, err := os.Stat(path)
	if err != nil || os.Geteuid() != 0 {
		return
	}
	// The directory may be another user's, who must not gain a file by linking to it.
	f, err := os.OpenFile(lock, os.O_RDONLY|os.O_CREATE|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0o600) //nolint:gosec // The caller names the file.
	if err != nil {
		return
	}
	defer f.Close() //nolint:errcheck // Nothing was written.
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() && info.Size() == 0 {
		if stat, ok := info.Sys().(*syscall.Stat_t); ok && stat.Nlink == 1 {
			giveTo(f, like)
		}
	}
}
