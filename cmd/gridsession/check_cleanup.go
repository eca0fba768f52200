package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/internal/account"
)

// cleanUp revokes the sessions that Grid's replies have named as ours. That is a
// test of its own, of revoking and of each key.
func (c *checker) cleanUp(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, 3*time.Minute)
	defer cancel()
	dead := map[string]bool{}
	c.revokingWorks = len(c.held) == 0 // for all we can tell
	c.step(ctx, "revoke", len(c.traffic.created) > 0, func(ctx context.Context) error {
		err := c.revokeRest(ctx, dead)
		// A session whose key we lack, or whose key does not sign, needs another to.
		if len(dead) < len(c.traffic.created) && c.revokingWorks && c.traffic.mayExist() < maxSessions && c.login(ctx) == nil {
			err = errors.Join(err, c.revokeRest(ctx, dead))
		}
		if left := len(c.traffic.created) - len(dead); left > 0 {
			return errors.Join(finding(fmt.Sprintf("%d of our sessions could not be revoked, and will expire", left)), err)
		}
		return err
	})
	c.step(ctx, "list after revoking", len(c.traffic.issuing) > 0, func(ctx context.Context) error {
		list, err := c.auth.Sessions(ctx, c.account)
		switch {
		case err != nil:
			return err
		case slices.ContainsFunc(list, func(s gen.AuthSession) bool { return slices.Contains(c.traffic.created, s.ID) }):
			return finding("a session of ours is still listed")
		case len(c.traffic.issuing) > len(c.traffic.created) && slices.ContainsFunc(list, func(s gen.AuthSession) bool { return !account.Has(c.before, s.ID) }):
			return finding("a reply that was lost may have held a session; it is left to expire, since it may be someone else's")
		}
		return nil
	})
}

// revokeRest takes the sessions without a key first, and then the newest first, so
// that an older one is left to sign for any that cannot. It returns every failure
// of a session to revoke itself.
func (c *checker) revokeRest(ctx context.Context, dead map[string]bool) (err error) {
	newest := c.held[max(0, len(c.held)-1):]
	for _, id := range slices.Clone(c.traffic.created) {
		i := slices.IndexFunc(c.held, func(s heldSession) bool { return s.ID == id })
		if i < 0 || c.triedItself[id] {
			_ = c.revokeByAnother(ctx, id, slices.Concat(newest, c.held), dead)
		}
	}
	for i, s := range slices.Backward(c.held) {
		if !dead[s.ID] && s.replaced && i > 0 && c.revokeByAnother(ctx, s.ID, c.held[:i], dead) {
			continue
		}
		if dead[s.ID] || c.triedItself[s.ID] {
			continue
		}
		c.triedItself[s.ID] = true
		a, failure := c.revoke(ctx, s.ID, s, dead)
		if s.replaced && (failure == nil || a.refusesStamp()) {
			c.found("oldSessionSurvives", a.succeeded())
		} else {
			c.noteStamp(s, a)
		}
		if failure != nil && (!c.revokeByAnother(ctx, s.ID, c.held[:i], dead) || !s.replaced) {
			err = errors.Join(err, failure)
		}
	}
	return err
}

func (c *checker) revokeByAnother(ctx context.Context, id string, signers []heldSession, dead map[string]bool) bool {
	for _, by := range signers {
		if dead[id] || dead[by.ID] || by.ID == id {
			continue
		}
		a, _ := c.revoke(ctx, id, by, dead)
		if a.succeeded() {
			c.found("anotherSessionCanRevoke", true)
		} else if !a.refusesStamp() {
			break // Another signer would fare no better.
		}
	}
	return dead[id]
}

// revoke returns the last answer, and after the first success asks what a revoked
// session answers.
func (c *checker) revoke(ctx context.Context, id string, by heldSession, dead map[string]bool) (answer, error) {
	c.traffic.forget()
	err := c.auth.Revoke(ctx, id, by.Session)
	a := c.traffic.last
	if c.revokingWorks = c.revokingWorks || err == nil || a.refusesStamp(); err != nil {
		return a, err
	}
	if dead[id] = true; a.succeeded() && !c.settled("revokedSessionRefresh") {
		c.resend(ctx, "revokeResend")
		// A key of the wrong form would get its 400 whatever became of the session.
		key := by.Key.Public().Compressed()
		if slices.Contains(c.refusedForms, "compressed") {
			key = by.Key.Public().Uncompressed()
		}
		c.probe("revokedSessionRefresh", func() { _, _ = c.clientHeld.Begin(ctx, id, key) })
		c.probe("revokedSessionRevoke", func() { _, _ = c.auth.BeginRevoke(ctx, id) })
	}
	return a, nil
}

// probe records what a request gets. It is never signed.
func (c *checker) probe(name string, request func()) {
	c.traffic.forget()
	if request(); c.traffic.last.status != 0 {
		c.foundText(name, c.traffic.last.String())
	}
}
