package filestore_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/gridsession/gridsession/filestore"
	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/refresh"
	"github.com/gridsession/gridsession/refresh/storetest"
)

// v1 is a file as users have stored it. Never change or remove it.
var v1 = string(fixture.Must(os.ReadFile("testdata/v1.json")))

func fileWith(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "session.json")
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func rename(s refresh.Session) (refresh.Session, error) {
	s.ID = "Session:renamed"
	return s, nil
}

func mustNotRun(t *testing.T) func(refresh.Session) (refresh.Session, error) {
	t.Helper()
	return func(s refresh.Session) (refresh.Session, error) {
		t.Error("Update called its function")
		return s, nil
	}
}

func TestConforms(t *testing.T) {
	storetest.Run(t, func(t *testing.T) func() refresh.Store {
		t.Helper()
		path := filepath.Join(t.TempDir(), "session.json")
		return func() refresh.Store { return filestore.New(path) }
	})
}

func TestVersion1OpensWhole(t *testing.T) {
	const want = "Session:5d65e72c-ac6a-0c0d-9fbf-92e6bb37d933 InternalAccount:1dbed327-6fc6-bf30-b20d-cb4bc1a4b590 PASSKEY clé de test Y3JlZGVudGlhbA " +
		"11:00:00 12:00:00 2026-12-20T12:15:00Z 0204981c4ec38cda64a7bd8cc2de1bc027ae22774f3d1e310f2ac6bf1080435ab5"
	for name, text := range map[string]string{
		"as written":   v1,
		"BOM and CRLF": "\uFEFF" + strings.ReplaceAll(v1, "\n", "\r\n"),
		"UTF-16":       fixture.Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(v1)),
	} {
		s := fixture.Must(filestore.New(fileWith(t, text)).Load(t.Context()))
		got := fmt.Sprintln(s.ID, s.AccountID, s.Type, s.Nickname, s.CredentialID,
			s.CreatedAt.Format(time.TimeOnly), s.UpdatedAt.Format(time.TimeOnly), s.ExpiresAt.Format(time.RFC3339), s.Key.Public())
		if got != want+"\n" || !bytes.Contains(fixture.Must(s.Encode()), []byte(`"issuedAt": "2026-12-20T12:00:01.001075934Z"`)) {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestBadFileIsNamedAndKept(t *testing.T) {
	for text, cause := range map[string]string{
		"":                           "truncated",
		v1[:len(v1)/2]:               "truncated",
		"shopping list":              "not a gridsession session",
		strings.Repeat("x", 300<<10): "larger than",
		strings.Replace(v1, `"version": 1`, `"version": 99`, 1): "version 99 is newer",
	} {
		path := fileWith(t, text)
		_, loadErr := filestore.New(path).Load(t.Context())
		for _, err := range []error{loadErr, filestore.New(path).Update(t.Context(), mustNotRun(t))} {
			if err == nil || !strings.Contains(err.Error(), cause) || !strings.Contains(err.Error(), "session.json") || errors.Is(err, refresh.ErrNoSession) {
				t.Errorf("got %v, want the file's name and %q", err, cause)
			}
		}
		if string(fixture.Must(os.ReadFile(path))) != text {
			t.Errorf("%s: the file changed", cause)
		}
	}
}

func TestUpdateFindsOutFirstThatItCannotWrite(t *testing.T) {
	// Permissions do not stop root, so a directory stands in the temporary file's way.
	blocked := func(path string) string {
		if err := os.MkdirAll(filepath.Join(filepath.Dir(path), ".session.json.new", "x"), 0o700); err != nil {
			t.Fatal(err)
		}
		return path
	}
	for _, path := range []string{
		blocked(fileWith(t, v1)), blocked(filepath.Join(t.TempDir(), "session.json")),
		filepath.Join(t.TempDir(), "missing", "session.json"), t.TempDir(),
	} {
		if err := filestore.New(path).Update(t.Context(), mustNotRun(t)); err == nil || !strings.Contains(err.Error(), "cannot write") {
			t.Errorf("got %v", err)
		}
	}
}

func TestUpdateReplacesPrivatelyAndTidily(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix modes and links")
	}
	path, link := fileWith(t, v1), filepath.Join(t.TempDir(), "link.json")
	stray := filepath.Join(filepath.Dir(path), ".session.json.new")
	reader := fixture.Must(os.Open(path)) // Held open, so that its inode is not reused.
	defer reader.Close()                  //nolint:errcheck // Opened for reading only.
	if err := errors.Join(os.Symlink(path, link), os.WriteFile(stray, nil, 0o644), filestore.New(link).Update(t.Context(), rename)); err != nil {
		t.Fatal(err)
	}
	if s := fixture.Must(filestore.New(path).Load(t.Context())); s.ID != "Session:renamed" {
		t.Error("the link's target was not updated")
	}
	if os.SameFile(fixture.Must(reader.Stat()), fixture.Must(os.Stat(path))) {
		t.Error("the file was written in place")
	}
	var files []string
	for _, entry := range fixture.Must(os.ReadDir(filepath.Dir(path))) {
		files = append(files, fmt.Sprint(entry.Name(), " ", fixture.Must(entry.Info()).Mode()))
	}
	if got := strings.Join(files, ", "); got != "session.json -rw-------, session.json.lock -rw-------" {
		t.Errorf("left %s", got)
	}
}

func TestAMissingDirectoryIsNotAnEmptyStore(t *testing.T) {
	dir := t.TempDir()
	if _, err := filestore.New(filepath.Join(dir, "session.json")).Load(t.Context()); !errors.Is(err, refresh.ErrNoSession) {
		t.Errorf("a missing file: got %v", err)
	}
	paths := []string{filepath.Join(dir, "volume", "session.json")}
	if link := filepath.Join(dir, "link"); os.Symlink(paths[0], link) == nil {
		paths = append(paths, link)
	}
	for _, path := range paths {
		if _, err := filestore.New(path).Load(t.Context()); err == nil || errors.Is(err, refresh.ErrNoSession) {
			t.Errorf("%s: got %v", path, err)
		}
	}
}

func TestWhatIsDoneWithoutTheLockStands(t *testing.T) {
	for want, meddle := range map[string]func(string) error{
		"":      os.Remove,
		"other": func(path string) error { return os.WriteFile(path, []byte("other"), 0o600) },
	} {
		path := fileWith(t, v1)
		err := filestore.New(path).Update(t.Context(), func(s refresh.Session) (refresh.Session, error) {
			s.ID = "Session:new"
			return s, meddle(path)
		})
		if got, _ := os.ReadFile(path); err == nil || string(got) != want {
			t.Errorf("got %v, and the file has %q", err, got)
		}
	}
}
