//go:build soak

package refresh_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/refresh"
)

func TestASessionLivesAWeek(t *testing.T) {
	const week, lifetime, readers = 7 * 24 * time.Hour, 15 * time.Minute, 100
	kinds := []fault{{Drop: true}, {Status: 503}, {Status: 500, Delay: time.Hour}, retryAfter("15")}
	for _, skew := range []time.Duration{skews[0], skews[2]} {
		o := &outage{}
		simulate(t, fmt.Sprint("off by ", skew), gridtest.Config{Now: skewed(skew), Faults: o.faults}, func(t *testing.T, w *world) {
			k := w.keep(t, refresh.KeeperConfig{Store: newMemStore()})
			ctx, cancel := context.WithCancel(t.Context())
			var wg sync.WaitGroup
			for i := range uint64(readers) {
				wg.Go(func() {
					for random, first := rand.New(rand.NewPCG(i, 0)), true; ctx.Err() == nil; first = false {
						start := time.Now()
						s, err := k.Session(t.Context())
						if err != nil || !w.Now().Before(s.ExpiresAt) || !first && time.Since(start) > 0 {
							t.Errorf("at %v a reader waited %v for %v, %v", w.Now(), time.Since(start), s.ExpiresAt, err)
							return
						}
						time.Sleep(time.Duration(random.Int64N(int64(10 * time.Minute))))
					}
				})
			}

			random, outages := rand.New(rand.NewPCG(3, 4)), 0
			for start := time.Now(); time.Since(start) < week; outages++ {
				sleep(time.Minute + time.Duration(random.Int64N(int64(30*time.Minute))))
				w.serves(t, k)
				o.fault.Store(&kinds[random.IntN(len(kinds))])
				sleep(min(3*time.Minute, time.Duration(random.Int64N(int64(4*time.Minute)))))
				o.fault.Store(nil)
			}
			rate := float64(w.Stats().Refreshes) / float64(week/lifetime)
			cancel()
			wg.Wait()
			t.Logf("%.2f refreshes a lifetime, through %d outages and %d failed rounds", rate, outages, k.failures.Load())
			if rate > 1.8 || k.failures.Load() == 0 || k.endings.Load() != 0 {
				t.Fail()
			}
		})
	}
}
