package bench

import (
	"context"
	"fmt"
	"runtime"
	"testing"
	"time"

	"golang.org/x/oauth2"

	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/refresh"
)

func BenchmarkKeeperRead(b *testing.B) {
	grid, client := onLoopback(b)
	ctx := b.Context()
	keeper := fixture.Must(refresh.NewKeeper(ctx, client, grid.NewSession(), refresh.KeeperConfig{}))
	source := oauth2.ReuseTokenSource(&oauth2.Token{AccessToken: "token", Expiry: time.Now().Add(15 * time.Minute)}, nil)
	read := func(int) {
		if _, err := keeper.Session(ctx); err != nil {
			panic(err)
		}
	}
	cores := runtime.GOMAXPROCS(0)
	compare(b, 41, 1_000_000, spread(cores, read), spread(cores, func(int) {
		if _, err := source.Token(); err != nil {
			panic(err)
		}
	}))
	b.ReportMetric(testing.AllocsPerRun(1000, func() { read(0) }), "allocs/read")
	if err := keeper.Close(); err != nil {
		b.Fatal(err)
	}
}

// BenchmarkIdleKeepers counts each keeper with its session and its key.
func BenchmarkIdleKeepers(b *testing.B) {
	grid, client := onLoopback(b)
	model := fixture.Must(client.Refresh(b.Context(), grid.NewSession())) // The client now knows Grid's clock.
	var sizes []float64
	for _, n := range []int{10_000, 100_000} {
		size, goroutines := idle(b, client, model, n)
		b.ReportMetric(size, fmt.Sprintf("B/keeper@%d", n))
		b.ReportMetric(float64(goroutines), fmt.Sprintf("goroutines@%d", n))
		sizes = append(sizes, size)
	}
	b.ReportMetric(sizes[1]/sizes[0], "ratio")
	b.ReportMetric(0, "ns/op")
}

func idle(b *testing.B, client *refresh.Client, session refresh.Session, n int) (size float64, goroutines int) {
	b.Helper()
	keepers := make([]*refresh.Keeper, n)
	before, goroutinesBefore := inUse(), runtime.NumGoroutine()
	for i := range keepers {
		session.ID, session.Key = fmt.Sprintf("Session:%036d", i), fixture.Key()
		keepers[i] = fixture.Must(refresh.NewKeeper(context.Background(), client, session, refresh.KeeperConfig{}))
		fixture.Must(keepers[i].Stamp(b.Context(), nil)) // crypto/ecdsa caches a copy of a key that has signed.
	}
	size, goroutines = (inUse()-before)/float64(n), runtime.NumGoroutine()-goroutinesBefore
	for _, k := range keepers {
		if err := k.Close(); err != nil {
			b.Fatal(err)
		}
	}
	return size, goroutines
}

func inUse() float64 {
	for range 3 { // Cleanups run between collections.
		runtime.GC()
		time.Sleep(50 * time.Millisecond)
	}
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc + stats.StackInuse)
}
