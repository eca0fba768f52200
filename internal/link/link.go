// Package link lets this module's other packages use a refresh.Client's insides,
// without making them public API. S is always refresh.Session, which cannot be
// named here because package refresh imports this one.
package link

import (
	"context"
	"time"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/internal/wire"
	"github.com/gridsession/gridsession/signer"
)

// Client is what a refresh.Client offers.
type Client[S comparable] struct {
	Wire *wire.Client

	// Refresh returns the call that replaces current, for a fresh client key. Its
	// result goes into next.
	Refresh func(ctx context.Context, current S, next *S) (*wire.Call, error)

	// Probe returns a refresh whose challenge is for reading only.
	Probe func(current S) (*wire.Call, error)

	// LoginKey returns a fresh client key, and its text in the form that the client
	// is set to send, unless it must be compressed.
	LoginKey func(ctx context.Context, compressed bool) (key *signer.Key, sent string, err error)

	// Open makes a session of what x has got. accountID is empty if unknown.
	Open func(x *wire.Call, auth gen.AuthSession, clientKey *signer.Key, accountID string) (S, error)

	Facts func(S) Facts
}

// Facts is what a keeper reads of a session. The times are on Grid's clock.
type Facts struct {
	ID, AccountID       string
	Key                 *signer.Key
	IssuedAt, ExpiresAt time.Time // zero if unknown
}

// Link is embedded in refresh.Client, to which it adds no exported name.
type Link[S comparable] struct{ client *Client[S] }

// To returns a link to c.
func To[S comparable](c *Client[S]) Link[S] { return Link[S]{c} }

func (l Link[S]) linked() *Client[S] { return l.client }

// Of returns the insides of a refresh.Client.
func Of[S comparable](c interface{ linked() *Client[S] }) *Client[S] { return c.linked() }
