// Package secretfile writes files that hold a key: mode 0600, synced, and
// replaced atomically.
package secretfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/rogpeppe/go-internal/robustio"
)

// Resolve follows symbolic links, even one to a file that does not exist yet.
// A rename would otherwise replace the link, and leave its target stale.
func Resolve(path string) (string, error) {
	if path == "" {
		return "", errors.New("the file name is empty")
	}
	const maxLinks = 40 // as in Linux
	for range maxLinks {
		dir, name := filepath.Split(path)
		dir, err := filepath.EvalSymlinks(dir + ".")
		if err != nil {
			return "", fmt.Errorf("cannot write %s: %w", path, err)
		}
		path = filepath.Join(dir, name)
		info, err := os.Lstat(path)
		if err != nil || info.Mode().IsRegular() {
			return path, nil //nolint:nilerr // A file that is not there yet has nothing to resolve.
		}
		if info.Mode()&fs.ModeSymlink == 0 {
			return "", fmt.Errorf("cannot write %s: not a regular file", path)
		}
		if path, err = os.Readlink(path); err != nil {
			return "", err
		}
		if !filepath.IsAbs(path) {
			path = dir + string(filepath.Separator) + path
		}
	}
	return "", fmt.Errorf("cannot write %s: too many symbolic links", path)
}

// Create writes a new file. If path exists, the error is an fs.ErrExist.
func Create(path string, data []byte) error {
	if err := write(path, data, nil); err != nil {
		return err
	}
	syncDir(path)
	return nil
}

// Replace writes data beside path and renames it into place, with the owner that
// path had. If only the rename fails, data stays beside path, since it may be the
// only copy of a key.
//
// Calls for one path must not overlap: they share a temporary name, so that a
// process which is killed leaves at most one stray key behind, and the next call
// removes it.
func Replace(path string, data []byte) error {
	if err := stage(path, data); err != nil {
		return err
	}
	if err := install(path); err != nil {
		return fmt.Errorf("%w; its new contents are left in %s", err, beside(path))
	}
	return nil
}

// Rewrite is [Replace] for data that is not the only copy: it leaves nothing behind.
func Rewrite(path string, data []byte) error {
	if err := stage(path, data); err != nil {
		return err
	}
	if err := install(path); err != nil {
		return errors.Join(err, os.Remove(beside(path)))
	}
	return nil
}

// Probe checks that a small file could be written at path.
func Probe(path string) error {
	if err := stage(path, make([]byte, 1<<10)); err != nil {
		return err
	}
	return os.Remove(beside(path))
}

// Remove deletes path, and any stray key beside it. Neither needs to exist.
func Remove(path string) error {
	for _, name := range []string{beside(path), path} {
		if err := os.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	syncDir(path)
	return nil
}

func beside(path string) string {
	return filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".new")
}

func stage(path string, data []byte) error {
	_ = os.Remove(beside(path)) // If it is still there, write says so.
	old, _ := os.Stat(path)
	if err := write(beside(path), data, old); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}

func install(path string) error {
	// On Windows a rename fails while a reader has the file open; robustio retries.
	switch err := robustio.Rename(beside(path), path); {
	case errors.Is(err, syscall.EBUSY), errors.Is(err, syscall.EXDEV):
		return fmt.Errorf("cannot replace %s, which seems to be mounted on its own; mount its directory instead: %w", path, err)
	case err != nil:
		return fmt.Errorf("cannot replace %s: %w", path, err)
	}
	syncDir(path)
	return nil
}

// write creates path with the owner of like, which may be nil.
func write(path string, data []byte, like fs.FileInfo) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600) //nolint:gosec // The caller names the file.
	if err != nil {
		return err
	}
	giveTo(f, like)
	_, err = f.Write(data)
	if err = errors.Join(err, f.Sync(), f.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}

// syncDir makes path's name durable where that is possible. Windows and some
// network file systems cannot sync a directory, and the file is in place already.
func syncDir(path string) {
	if dir, err := os.Open(filepath.Dir(path)); err == nil {
		_ = dir.Sync()
		_ = dir.Close()
	}
}
