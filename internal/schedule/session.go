package schedule

import (
	"hash/crc32"
	"math"
	"time"

	"github.com/gridsession/gridsession/signer"
)

// defaultLifetime is Grid's, assumed when a session does not show its own.
const defaultLifetime = 15 * time.Minute

// Session is what the decisions need to know of a session. The zero value is no
// session. The times are on Grid's clock, and zero if unknown.
type Session struct {
	ID, AccountID       string
	Key                 signer.PublicKey
	IssuedAt, ExpiresAt time.Time
}

// Lifetime returns the whole length of the session, of which so much is left.
func (s Session) Lifetime(left time.Duration) time.Duration {
	if lifetime := s.ExpiresAt.Sub(s.IssuedAt); !s.IssuedAt.IsZero() && lifetime > 0 {
		return lifetime
	}
	return max(defaultLifetime, left)
}

// PresumedExpired reports whether a session that we have held for so long must have
// expired. That is a question only for one whose expiry and account are both unknown,
// which nothing else can end. It says yes a little before a default lifetime is up,
// so that a keeper that is backing off finds out within one.
func (s Session) PresumedExpired(held time.Duration) bool {
	const early = longestBackoff + 2*watchSleep
	return s.ExpiresAt.IsZero() && s.AccountID == "" && held >= defaultLifetime-early
}

// Margin returns 30% to 37% of lifetime, so that sessions which began together
// drift apart. The id decides, so that keepers which share a session wake
// together: one refreshes, and the rest adopt the result at once.
func Margin(id string, lifetime time.Duration) time.Duration {
	fraction := float64(crc32.ChecksumIEEE([]byte(id))) / math.MaxUint32
	return time.Duration(float64(lifetime) * (0.3 + fraction/15))
}

// Gain is what a refresh has come to.
type Gain int

const (
	// MoreTime is the usual result: the new session ends later than the old one.
	MoreTime Gain = iota

	// NoMoreTime is a new session that buys no time. It is kept all the same, since
	// the old one may have died of the refresh.
	NoMoreTime

	// Useless is a new session that has expired, and is no better than the old one.
	Useless
)

// GainOf compares a session with the one that it was refreshed from.
func GainOf(next, old Session) Gain {
	lives := next.ExpiresAt.After(next.IssuedAt)
	endsLater := next.ExpiresAt.After(old.ExpiresAt)
	switch {
	case lives && endsLater:
		return MoreTime
	case lives, endsLater && !old.ExpiresAt.IsZero():
		return NoMoreTime
	}
	return Useless
}
