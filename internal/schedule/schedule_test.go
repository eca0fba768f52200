package schedule_test

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/gridsession/gridsession/internal/dev/fixture"
	"github.com/gridsession/gridsession/internal/schedule"
)

var expiry = time.Date(2030, 1, 1, 0, 15, 0, 0, time.UTC)

func TestTheMarginHasFourParts(t *testing.T) {
	r, now := schedule.Record{Expiry: expiry, Margin: 5 * time.Minute}, expiry.Add(-time.Hour)
	var left []time.Duration
	for o := (schedule.Outcome{}); ; {
		var action schedule.Action
		r, action, now = schedule.Decide(r, o, now)
		o = schedule.Outcome{Event: map[schedule.Action]schedule.Event{schedule.Refresh: schedule.Signed, schedule.Resend: schedule.Failed}[action]}
		if action == schedule.Refresh {
			left = append(left, expiry.Sub(now))
		} else if action == schedule.GiveUp {
			break
		}
	}
	if want := [...]time.Duration{300e9, 225e9, 150e9, 75e9}; len(left) != 4 || [4]time.Duration(left) != want || !now.Equal(expiry) {
		t.Errorf("signed with %v left, and gave up at %v", left, now)
	}
}

// Whatever each request comes to, the budget holds, and no wait takes more than
// half of the time that is left unless it is for a part to end.
func TestAnyRunOfOutcomes(t *testing.T) {
	fixture.Property(t, func(t *rapid.T) {
		lifetime := time.Duration(rapid.Int64Range(60, 365*86400).Draw(t, "lifetime")) * time.Second
		r := schedule.Record{Expiry: expiry, Margin: schedule.Margin(rapid.String().Draw(t, "id"), lifetime)}
		now, signed, o := expiry.Add(-r.Margin), 0, schedule.Outcome{}
		for range 300 {
			next, action, at := schedule.Decide(r, o, now)
			if left := expiry.Sub(now); action == schedule.Wait && at.After(next.Until) && left > 0 && at.Sub(now) > max(left/2, time.Second) {
				t.Fatalf("waits %v of %v", at.Sub(now), left)
			}
			r, now, o = next, at, schedule.Outcome{}
			switch action {
			case schedule.GiveUp:
				if now.Before(expiry) {
					t.Fatalf("gave up %v early", expiry.Sub(now))
				}
				return
			case schedule.Refresh, schedule.Resend:
				events := []schedule.Event{schedule.Failed, schedule.Spent, schedule.Processing}
				if action == schedule.Refresh {
					events = []schedule.Event{schedule.Failed, schedule.Signed}
				}
				o = schedule.Outcome{
					Event:      rapid.SampledFrom(events).Draw(t, "event"),
					RetryAfter: rapid.SampledFrom([]time.Duration{0, 0, time.Second, 1e4 * time.Hour}).Draw(t, "after"),
				}
				if o.Event == schedule.Signed {
					if signed++; signed > schedule.Parts || now.Before(r.Until) {
						t.Fatalf("signature %d, with %v of the last part to go", signed, r.Until.Sub(now))
					}
				}
			default:
			}
		}
	})
}
