package wire

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/signer"
)

// Exchange is the signed retry, whole: a challenge, its check, key's stamp, and
// the same request again. If the challenge goes stale it starts over with another
// call from fresh. At most two of them can take effect, the second only when the
// reply to the first was lost.
func (c *Client) Exchange(ctx context.Context, key *signer.Key, fresh func(context.Context) (*Call, error)) error {
	ctx, cancel := WithDefaultDeadline(ctx)
	defer cancel()
	for challenges, lost := 1, 0; ; challenges++ {
		x, err := fresh(ctx)
		if err != nil {
			return err
		}
		if err := c.Sign(ctx, x, key); err != nil {
			return err
		}
		err = c.Complete(ctx, x)
		if x.Lost {
			lost++
		}
		if err == nil || !x.Stale || x.Once || lost == 2 || challenges == maxFailures || errors.Is(err, ErrSessionEnded) {
			return err
		}
		if x.Answer != nil && !Sleep(ctx, x.Answer.RetryAfter) {
			return Both(err, ctx.Err())
		}
	}
}

// Begin gets a challenge that has passed x's check.
func (c *Client) Begin(ctx context.Context, x *Call) error {
	x.Uncompressed = false
	refusal := c.begin(ctx, x)
	if !x.MayUncompress || !x.Answer.InvalidInput() {
		return refusal
	}

	// The June page takes only an uncompressed key.
	first := x.Answer
	x.Uncompressed = true
	err := c.begin(ctx, x)
	if x.Answer != nil && x.Answer.StatusCode == http.StatusBadRequest {
		x.Answer = first
		return refusal
	}
	if _, unanswered := errors.AsType[*networkError](err); unanswered {
		return Both(refusal, err)
	}
	return err
}

func (c *Client) begin(ctx context.Context, x *Call) error {
	var challenge *gen.SignedRequestChallenge
	var reply *Reply
	err := c.send(ctx, x, http.StatusAccepted, func(r *Reply) (err error) {
		if challenge, err = x.Challenged(r); err != nil {
			return ErrNotJSON
		}
		if reply = r; challenge.PayloadToSign == "" || !validRequestID(challenge.RequestID) || challenge.ExpiresAt.IsZero() {
			return errors.New("the challenge lacks a valid payloadToSign, requestId or expiresAt")
		}
		return nil
	})
	if err != nil {
		return err
	}
	received := time.Now()
	written, err := x.Check(ctx, []byte(challenge.PayloadToSign))
	if err != nil {
		return fmt.Errorf("%s: %w", x.Op, err)
	}
	x.Challenge, x.Heard = *challenge, c.Clock.observe(reply.date(), written, challenge.ExpiresAt, reply.took+Since(received))
	return nil
}

// Sign is [Client.Begin], and then key's stamp over that challenge. Nothing has
// taken effect yet.
func (c *Client) Sign(ctx context.Context, x *Call, key *signer.Key) (err error) {
	if err := c.Begin(ctx, x); err != nil {
		return err
	}
	if x.stamp, err = key.StampContext(ctx, []byte(x.Challenge.PayloadToSign)); err != nil {
		return fmt.Errorf("%s: %w", x.Op, err)
	}
	return nil
}

// Relay is [Client.Complete] for a challenge that a device has stamped. It trusts
// neither, and checks both before any request.
func (c *Client) Relay(ctx context.Context, x *Call, challenge gen.SignedRequestChallenge, stamp string) error {
	ctx, cancel := WithDefaultDeadline(ctx)
	defer cancel()
	if !validRequestID(challenge.RequestID) {
		return Invalid(x.Op, errors.New("the challenge has no valid requestId"))
	}
	if _, err := x.Check(ctx, []byte(challenge.PayloadToSign)); ctx.Err() != nil {
		return fmt.Errorf("%s: %w", x.Op, ctx.Err())
	} else if err != nil {
		return Invalid(x.Op, err)
	}
	if strings.TrimSpace(stamp) == "sandbox-valid-signature" {
		return Invalid(x.Op, errors.New("the text sandbox-valid-signature is no stamp, and Grid's sandbox no longer takes it; real stamps work there"))
	}
	if _, err := signer.Verify(stamp, []byte(challenge.PayloadToSign)); err != nil {
		return Invalid(x.Op, err)
	}
	x.Challenge, x.stamp = challenge, stamp
	return c.Complete(ctx, x)
}

// Complete sends the signed request. After a failure it may be called again: a
// Request-Id takes effect once, however often it is sent.
func (c *Client) Complete(ctx context.Context, x *Call) error { return c.Do(ctx, x) }

// validRequestID reports whether id can go into a header as it is.
func validRequestID(id string) bool {
	return id != "" && len(id) <= 1<<10 && !strings.ContainsFunc(id, func(r rune) bool { return r <= ' ' || r > '~' })
}
