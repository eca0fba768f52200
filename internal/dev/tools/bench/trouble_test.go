package bench

import (
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/pgkeeper"
)

// BenchmarkOutage has three replicas keep sessions that fall due evenly, while Grid
// is healthy, then answers 503 to everything for four minutes, and then recovers.
func BenchmarkOutage(b *testing.B) {
	const sessions, cycle, span, outage = 6000, 10 * time.Minute, 30 * time.Second, 4 * time.Minute
	s := newService(b)
	s.putEvenly(sessions)

	var refreshed, ended atomic.Int64
	count := func(e pgkeeper.Event) {
		switch e.Kind { //nolint:exhaustive // The others are not counted.
		case pgkeeper.EventRefreshed:
			refreshed.Add(1)
		case pgkeeper.EventEnded:
			ended.Add(1)
		}
	}
	var keeper *pgkeeper.Keeper
	for range 3 {
		keeper = s.keeper(s.db.Pool(10, nil), pgkeeper.Config{Cipher: cipher, OnEvent: count})
		defer run(b.Context(), keeper.Run)()
	}

	// requests watches for a time, and returns the requests for each session in a cycle at that rate.
	requests := func(d time.Duration) float64 {
		before := s.Stats().Requests
		time.Sleep(d)
		return float64(s.Stats().Requests-before) / sessions * float64(cycle) / float64(d)
	}
	healthy := requests(span)
	s.outage.Store(true)
	early := requests(span)
	time.Sleep(outage - 2*span)
	late := requests(span)

	s.outage.Store(false)
	recovered, before := time.Now(), refreshed.Load()
	for refreshed.Load() < before+3*64 { // as many as the replicas can have in flight
		time.Sleep(50 * time.Millisecond)
	}
	b.ReportMetric(time.Since(recovered).Seconds(), "s-to-speed")
	for fixture.Must(keeper.Stats(b.Context())).Overdue > 0 {
		time.Sleep(250 * time.Millisecond)
	}
	b.ReportMetric(time.Since(recovered).Seconds(), "s-to-none-overdue")

	b.ReportMetric(healthy, "requests/session")
	b.ReportMetric(early, "early-requests/session")
	b.ReportMetric(late, "late-requests/session")
	b.ReportMetric(max(early, late)/healthy, "ratio")
	b.ReportMetric(float64(ended.Load()), "lost")
	b.ReportMetric(0, "ns/op")
}

// putEvenly puts n sessions, which fall due one after another over the next ten minutes.
func (s *service) putEvenly(n int) {
	writer := s.keeper(s.admin, pgkeeper.Config{Cipher: cipher})
	for i := range n {
		check(writer.Put(s.b.Context(), fmt.Sprint(i), s.NewSession()))
	}
	s.sql(fmt.Sprintf(`UPDATE gridsession_sessions SET blind_until = NULL, (due_at, refresh_at, expires_at) =
		(SELECT at, at, at + '5 min' FROM (SELECT now() + name::int * interval '10 min' / %d AS at) AS due)`, n))
}

// BenchmarkHeldSnapshot times claims before and after 300,000 row versions have died
// while another transaction holds a snapshot.
func BenchmarkHeldSnapshot(b *testing.B) {
	const rows, versions, span = 10_000, 300_000, 20 * time.Second
	s, timer := newService(b), new(claimTimer)
	s.putEvenly(rows)
	s.sql(`VACUUM ANALYZE gridsession_sessions`)
	keeper := s.keeper(s.db.Pool(10, func(c *pgxpool.Config) { c.ConnConfig.Tracer = timer }), pgkeeper.Config{Cipher: cipher})
	medianClaim := func() float64 {
		defer run(b.Context(), keeper.Run)()
		time.Sleep(span)
		return timer.take(50)
	}
	without := medianClaim()

	dump := fixture.Must(s.admin.BeginTx(b.Context(), pgx.TxOptions{IsoLevel: pgx.RepeatableRead}))
	defer dump.Rollback(b.Context()) //nolint:errcheck // It only holds a snapshot.
	fixture.Must(dump.Exec(b.Context(), `SELECT 1`))

	// The rows go back in time, and come forward again a cycle at a time.
	const move = `UPDATE gridsession_sessions SET due_at = due_at + %[1]s, expires_at = expires_at + %[1]s`
	const cycles = versions / rows
	s.sql(fmt.Sprintf(move, fmt.Sprintf(`interval '-%d min'`, 10*cycles)))
	for range cycles {
		s.sql(fmt.Sprintf(move, `interval '10 min'`))
	}
	s.sql(`ANALYZE gridsession_sessions`)
	with := medianClaim()

	b.ReportMetric(without, "baseline-claim-ms")
	b.ReportMetric(with, "claim-ms")
	b.ReportMetric(with/without, "ratio")
	b.ReportMetric(0, "ns/op")
}
