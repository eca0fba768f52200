//go:build soak && unix

package main

import (
	"bytes"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gridsession/gridsession/filestore"
	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/dev/fixture"
)

// These tests run real processes in real time. make soak runs them.

type bench struct {
	fixture.Grid
	path string
}

func newBench(t *testing.T, lifetime time.Duration) bench {
	t.Helper()
	server := gridtest.NewServer(gridtest.Config{Lifetime: lifetime})
	t.Cleanup(server.Close)
	b := bench{fixture.Grid{Server: server, TB: t}, filepath.Join(t.TempDir(), "session.json")}
	if err := os.WriteFile(b.path, fixture.Must(b.NewSession().Encode()), 0o600); err != nil {
		t.Fatal(err)
	}
	return b
}

func (b bench) start(t *testing.T, name string) (*exec.Cmd, *bytes.Buffer) {
	t.Helper()
	cmd, log := exec.CommandContext(t.Context(), "gridsession", name, "--session", b.path), new(bytes.Buffer)
	cmd.Env = []string{envBaseURL + "=" + b.URL, envClientID + "=" + gridtest.ClientID, envClientSecret + "=" + gridtest.ClientSecret}
	cmd.Stderr = log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	return cmd, log
}

func TestEightKeepersRefreshAsOftenAsOne(t *testing.T) {
	const lifetime = 6 * time.Second
	benches := map[int]bench{1: newBench(t, lifetime), 8: newBench(t, lifetime)}
	logs := map[*exec.Cmd]*bytes.Buffer{}
	for processes, b := range benches {
		for range processes {
			cmd, log := b.start(t, "keep")
			logs[cmd] = log
		}
	}
	time.Sleep(5 * lifetime)
	lines := 0
	for cmd, log := range logs {
		if err := cmd.Process.Signal(syscall.SIGTERM); err != nil || cmd.Wait() != nil {
			t.Errorf("%v: %s", cmd.ProcessState, log)
		}
		lines += strings.Count(log.String(), "\n")
	}
	one, eight := benches[1].Stats().Refreshes, benches[8].Stats().Refreshes
	t.Logf("in five lifetimes, one process refreshed %d times and eight %d times; they logged %d lines", one, eight, lines)

	// Each process logs its start, and each refresh is logged once.
	if one < 6 || eight > one+1 || lines != len(logs)+one+eight {
		t.Fail()
	}
	benches[8].CheckWorks(fixture.Must(filestore.New(benches[8].path).Load(t.Context())))
}

func TestKillingARefreshLosesNothing(t *testing.T) {
	b, random := newBench(t, time.Hour), rand.New(rand.NewPCG(5, 6))
	killed, lost := 0, 0
	for round := 0; killed < 200 && round < 2000; round++ {
		// A whole run shows how long one takes, that no lock is left, and that
		// the session is the account's newest, safe from eviction.
		began := time.Now()
		if cmd, log := b.start(t, "refresh"); cmd.Wait() != nil {
			t.Fatalf("after %d kills: %s", killed, log)
		}
		whole, issued := time.Since(began), b.Stats().Refreshes
		before := fixture.Must(filestore.New(b.path).Load(t.Context()))

		cmd, _ := b.start(t, "refresh")
		time.Sleep(time.Duration(random.Int64N(int64(whole))))
		_ = cmd.Process.Kill()
		if cmd.Wait() != nil {
			killed++
		}
		after, err := filestore.New(b.path).Load(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		if b.CheckWorks(after); after.ID == before.ID && b.Stats().Refreshes > issued {
			lost++
		}
	}
	t.Logf("%d kills, %d of them between Grid's issuing a session and the rename", killed, lost)
	if files := fixture.Must(os.ReadDir(filepath.Dir(b.path))); killed < 200 || len(files) > 3 {
		t.Errorf("left %v", files)
	}
}
