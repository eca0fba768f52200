package check

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gridsession/gridsession/internal/grid"
	"github.com/gridsession/gridsession/internal/reason"
)

// cleanUp revokes the sessions that Grid's replies have named as ours. That is a
// test of its own, of revoking and of each key.
func (c *checker) cleanUp(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Minute)
	defer cancel()

	c.revokingWorks = len(c.held) == 0 // With no key to try, we cannot tell that it does not.
	c.step(ctx, "revoke", len(c.traffic.created) > 0, c.revokeAll)
	c.step(ctx, "list after revoking", len(c.traffic.issuing) > 0, c.listAfter)
}

func (c *checker) revokeAll(ctx context.Context) error {
	err := c.revokeRest(ctx)

	// What is left has no key that signs, so it needs another login to sign for it.
	if c.alive() > 0 && c.revokingWorks && c.traffic.mayExist() < maxSessions {
		if c.login(ctx) == nil {
			err = errors.Join(err, c.revokeRest(ctx))
		}
	}

	if left := c.alive(); left > 0 {
		return errors.Join(reason.New(fmt.Sprintf("%d of our sessions could not be revoked, and will expire", left)), err)
	}
	return err
}

func (c *checker) alive() int { return len(c.traffic.created) - len(c.dead) }

// revokeRest tries to revoke each session that is still alive. It returns the failures
// that show a fault.
func (c *checker) revokeRest(ctx context.Context) error {
	// Those that need another's stamp go first, while there is another.
	for _, id := range slices.Clone(c.traffic.created) {
		if c.needsAnotherSigner(id) {
			c.revokeByAnother(ctx, id, c.newestThenOldest())
		}
	}

	// The rest go from the newest, so that an older one is left to sign for any that cannot.
	var failures []error
	for i, s := range slices.Backward(c.held) {
		failures = append(failures, c.revokeHeld(ctx, s, c.held[:i]))
	}
	return errors.Join(failures...)
}

// needsAnotherSigner reports whether we lack a session's key, or that key has failed to revoke it.
func (c *checker) needsAnotherSigner(id string) bool {
	i := slices.IndexFunc(c.held, func(s *heldSession) bool { return s.session.ID == id })
	return i < 0 || c.held[i].triedItself
}

// newestThenOldest orders our sessions by how likely each is to sign.
func (c *checker) newestThenOldest() []*heldSession {
	newest := c.held[max(0, len(c.held)-1):]
	return slices.Concat(newest, c.held)
}

// revokeHeld revokes a session whose key we have. older are the ones before it.
func (c *checker) revokeHeld(ctx context.Context, s *heldSession, older []*heldSession) error {
	id := s.session.ID

	// A refresh has tested this key already, so it can serve to test revoking by another.
	if s.replaced {
		c.revokeByAnother(ctx, id, older)
	}
	if c.dead[id] || s.triedItself {
		return nil
	}

	err := c.revokeByItself(ctx, s)
	if err == nil {
		return nil
	}
	c.revokeByAnother(ctx, id, older)

	// Grid does not promise that a key still signs once its session has been refreshed.
	if s.replaced && c.dead[id] {
		return nil
	}
	return err
}

func (c *checker) revokeByItself(ctx context.Context, s *heldSession) error {
	s.triedItself = true
	a, err := c.revoke(ctx, s.session.ID, s)
	if s.replaced && (err == nil || a.refusesStamp()) {
		c.report.found("oldSessionSurvives", a.succeeded())
	} else {
		c.noteStamp(s, a)
	}
	return err
}

// revokeByAnother has each of signers in turn try to revoke a session, until it is dead.
func (c *checker) revokeByAnother(ctx context.Context, id string, signers []*heldSession) {
	for _, by := range signers {
		if c.dead[id] {
			return
		}
		if c.dead[by.session.ID] || by.session.ID == id {
			continue
		}

		a, _ := c.revoke(ctx, id, by)
		if a.succeeded() {
			c.report.found("anotherSessionCanRevoke", true)
		}
		if !a.refusesStamp() {
			return // Another signer would fare no better.
		}
	}
}

// revoke returns the last answer that the revocation got, and its error.
func (c *checker) revoke(ctx context.Context, id string, by *heldSession) (answer, error) {
	c.traffic.forget()
	err := c.auth.Revoke(ctx, id, by.session)
	a := c.traffic.last
	if err == nil || a.refusesStamp() {
		c.revokingWorks = true
	}
	if err != nil {
		return a, c.traffic.withEvidence(err)
	}

	c.dead[id] = true
	if a.succeeded() && !c.report.settled("revokedSessionRefresh") {
		c.probeRevoked(ctx, id, by)
	}
	return a, nil
}

// probeRevoked finds out what a session that has just been revoked answers. It signs nothing new.
func (c *checker) probeRevoked(ctx context.Context, id string, by *heldSession) {
	c.noteResend(ctx, "revokeResend")

	// A key of the wrong form would get its 400 whatever became of the session.
	key := by.session.Key.Public().Compressed()
	if c.offeredFlow() == c.sealed {
		key = by.session.Key.Public().Uncompressed()
	}
	c.traffic.forget()
	_, _ = c.offeredFlow().client.Begin(ctx, id, key)
	c.noteAnswer("revokedSessionRefresh", c.traffic.last)

	c.traffic.forget()
	_, _ = c.auth.BeginRevoke(ctx, id)
	c.noteAnswer("revokedSessionRevoke", c.traffic.last)
}

// listAfter checks that the account has no session that may be ours.
func (c *checker) listAfter(ctx context.Context) error {
	list, err := c.auth.Sessions(ctx, c.config.AccountID)
	if err != nil {
		return c.traffic.withEvidence(err)
	}

	appeared := false
	for _, s := range list {
		if slices.Contains(c.traffic.created, s.ID) {
			return c.traffic.withEvidence(reason.New("a session of ours is still listed"))
		}
		appeared = appeared || !grid.Listed(c.before, s.ID)
	}

	if replyLost := len(c.traffic.issuing) > len(c.traffic.created); replyLost && appeared {
		return reason.New("a reply that was lost may have held a session; it is left to expire, since it may be someone else's")
	}
	return nil
}
