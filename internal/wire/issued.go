package wire

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"strings"
	"time"

	"github.com/gridsession/gridsession/gen"
)

// ErrNotJSON is a reply of the right status that its generated parser refuses.
var ErrNotJSON = errors.New("the body is not the JSON that the spec describes")

// ErrNoSessionIssued is a login's 204.
var ErrNoSessionIssued = errors.New("gave no session")

// Mend returns the reply without the members that do not decode as an
// AuthSession's, so that a bad timestamp does not cost the key beside it.
// A sealed key stays: taking it for absent would pick the wrong key.
func (r *Reply) Mend() *Reply {
	var members map[string]json.RawMessage
	if json.Unmarshal(r.Body, &members) != nil {
		return r
	}
	maps.DeleteFunc(members, func(name string, value json.RawMessage) bool {
		alone, _ := json.Marshal(map[string]json.RawMessage{name: value}) // It was JSON a moment ago.
		return name != "encryptedSessionSigningKey" && json.Unmarshal(alone, new(gen.AuthSession)) != nil
	})
	body, _ := json.Marshal(members)
	return &Reply{Status: r.Status, Body: body}
}

// CheckIssued checks that a session has what it cannot work without: its id,
// account, expiry and key. It notes what else is missing in x.Flaws.
// clientPublicKey is the key as it was sent.
func (x *Call) CheckIssued(auth *gen.AuthSession, clientPublicKey string) error {
	x.Flaws = nil
	for _, field := range []struct {
		name            string
		missing, needed bool
	}{
		{"id", auth.ID == "", true},
		{"accountId", auth.AccountID == "", true},
		{"expiresAt", auth.ExpiresAt.IsZero(), true},
		{"type", auth.Type == "", false},
		{"nickname", auth.Nickname == "", false},
		{"createdAt", auth.CreatedAt.IsZero(), false},
		{"updatedAt", auth.UpdatedAt.IsZero(), false},
	} {
		if field.missing && field.needed {
			return errors.New("it lacks the required field " + field.name)
		} else if field.missing {
			x.Flaws = append(x.Flaws, field.name)
		}
	}

	// Without a sealed key, the client key is the session key only in the
	// client-held flow and, by inference from the spec, for an OTP credential.
	ours := !strings.HasPrefix(clientPublicKey, "04") || auth.Type == gen.AuthMethodTypeEmailOTP || auth.Type == gen.AuthMethodTypeSMSOTP
	switch sealed := auth.EncryptedSessionSigningKey; {
	case sealed == nil && !ours:
		return fmt.Errorf("it lacks the encryptedSessionSigningKey that a %.80q session needs", auth.Type)
	case sealed == nil || *sealed != "":
	case !ours:
		return errors.New("its encryptedSessionSigningKey has the wrong length: it is empty")
	default:
		auth.EncryptedSessionSigningKey, x.Flaws = nil, append(x.Flaws, "encryptedSessionSigningKey")
	}
	return nil
}

// LogFlaws warns of what [Call.CheckIssued] let pass in the session id.
func (c *Client) LogFlaws(ctx context.Context, x *Call, id string) {
	if len(x.Flaws) > 0 {
		c.Log.WarnContext(ctx, "the new session has missing, empty or unreadable fields", "id", Printable(id), "fields", strings.Join(x.Flaws, ", "))
	}
}

// LogRefresh logs the session that x has got.
func (c *Client) LogRefresh(ctx context.Context, x *Call, previous, id string, expiresAt time.Time) {
	c.Log.InfoContext(ctx, "session refreshed", "previous", Printable(previous), "id", Printable(id), "expiresAt", expiresAt)
	c.LogFlaws(ctx, x, id)
}

// ExplainKeyForm says why Grid has refused an unsigned request, if the likely
// reason is that clientPublicKey is uncompressed.
func ExplainKeyForm(a *Answer, clientPublicKey string) error {
	if a.InvalidInput() && a.Step == "begin" && strings.HasPrefix(clientPublicKey, "04") {
		return errors.New("an uncompressed key asks for the sealed flow, which Grid has removed; send the key compressed")
	}
	return nil
}
