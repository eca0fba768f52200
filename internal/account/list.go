// Package account lists an account's credentials and sessions, and revokes a
// session. Package auth offers it to users, and the keepers need it too.
package account

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/internal/authgen"
	"github.com/gridsession/gridsession/internal/wire"
)

// ErrPaged is a list that Grid has sent only a part of.
var ErrPaged = errors.New("the list has more pages, which this release cannot ask for")

// Credentials lists an account's credentials.
func Credentials(ctx context.Context, c *wire.Client, accountID string) (list []gen.AuthMethod, err error) {
	x := &wire.Call{Op: "list credentials", Want: http.StatusOK}
	x.Request = func(_, _ *string) (*http.Request, error) {
		return authgen.NewListAuthCredentialsRequest(c.BaseURL, &authgen.ListAuthCredentialsParams{AccountID: accountID})
	}
	x.Result = func(reply *wire.Reply) error {
		resp, err := authgen.ParseListAuthCredentialsResponse(reply.JSON())
		if err != nil || resp.JSON200.Data == nil || slices.ContainsFunc(resp.JSON200.Data, func(m gen.AuthMethod) bool { return m.ID == "" }) {
			return wire.ErrNoAnswer
		}
		if err := checkWhole(reply); err != nil {
			return err
		}
		list = resp.JSON200.Data
		return nil
	}
	err = do(ctx, c, x, accountID)
	return list, err
}

// Sessions lists an account's active sessions. paced is [wire.Call.Paced].
// Absence from the list ends a session, so nothing else passes for an empty one.
func Sessions(ctx context.Context, c *wire.Client, accountID string, paced time.Duration) (list []gen.AuthSession, err error) {
	x := &wire.Call{Op: "list sessions", Want: http.StatusOK, Paced: paced}
	x.Request = func(_, _ *string) (*http.Request, error) {
		return authgen.NewListAuthSessionsRequest(c.BaseURL, &authgen.ListAuthSessionsParams{AccountID: accountID})
	}
	x.Result = func(reply *wire.Reply) error {
		resp, err := authgen.ParseListAuthSessionsResponse(reply.JSON())
		if err != nil || resp.JSON200.Data == nil || Has(resp.JSON200.Data, "") {
			return wire.ErrNoAnswer
		}
		if err := checkWhole(reply); err != nil {
			return err
		}
		list = resp.JSON200.Data
		return nil
	}
	err = do(ctx, c, x, accountID)
	return list, err
}

// checkWhole fails for one page of a longer list. The spec pages neither list, but
// Grid may add fields at any time, and pages its other lists with these two.
func checkWhole(reply *wire.Reply) error {
	var page struct {
		HasMore    *bool  `json:"hasMore"`
		NextCursor string `json:"nextCursor"`
	}
	err := json.Unmarshal(reply.Body, &page)

	more := page.NextCursor != ""
	if page.HasMore != nil {
		more = *page.HasMore
	}
	if more || err != nil {
		return ErrPaged
	}
	return nil
}

// Has reports whether a list has the session id.
func Has(list []gen.AuthSession, id string) bool {
	return slices.ContainsFunc(list, func(s gen.AuthSession) bool { return s.ID == id })
}

func do(ctx context.Context, c *wire.Client, x *wire.Call, accountID string) error {
	if accountID == "" {
		return wire.Invalid(x.Op, errors.New("the account id is empty"))
	}
	return c.Do(ctx, x)
}
