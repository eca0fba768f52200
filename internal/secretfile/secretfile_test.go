package secretfile

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestResolve(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := errors.Join(os.Mkdir("dir", 0o700), os.Symlink("../new", "dir/dangling"), os.Symlink("loop", "loop")); err != nil {
		t.Skip("cannot make symbolic links: ", err)
	}
	for path, want := range map[string]string{
		"new": "new", "dir/dangling": "new", "loop": "too many", "dir": "not a regular file", "": "empty", "no/new": "cannot write",
	} {
		if got, err := Resolve(path); got != want && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("%q: got %q, %v", path, got, err)
		}
	}
}

func TestAFailedRenameKeepsTheNewContents(t *testing.T) {
	dir := t.TempDir()
	path, temp := filepath.Join(dir, "file"), filepath.Join(dir, ".file.new")
	if err := os.MkdirAll(filepath.Join(path, "in-the-way"), 0o700); err != nil {
		t.Fatal(err)
	}
	err := Replace(path, []byte("key"))
	if data, _ := os.ReadFile(temp); err == nil || !strings.Contains(err.Error(), "left in "+temp) || string(data) != "key" {
		t.Errorf("got %v, and %q", err, data)
	}
}

func TestCreateAndProbe(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "file")
	if err := errors.Join(Probe(path), Create(path, []byte("first"))); err != nil {
		t.Fatal(err)
	}
	err := Create(path, []byte("second"))
	data, _ := os.ReadFile(path)
	if files, _ := os.ReadDir(dir); !errors.Is(err, os.ErrExist) || string(data) != "first" || len(files) != 1 {
		t.Errorf("got %v, %q and %v", err, data, files)
	}
}
