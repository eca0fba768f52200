package check

import (
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/gridsession/gridsession/refresh"
)

// reply is the shape of something that Grid sent.
type reply struct {
	What    string   `json:"what"`
	Status  int      `json:"status"`
	Members []member `json:"members"`
}

// What a reply can be.
const (
	plainReply      = "the reply"
	firstChallenge  = "the challenge"
	signedChallenge = "the challenge that was signed"
	secondChallenge = "the second challenge"
)

func (r reply) String() string { return fmt.Sprintf("%s (%d)", r.What, r.Status) }

// resembles reports whether other tells nothing new. It ignores lengths, since those
// of times differ from one reply to the next.
func (r reply) resembles(other reply) bool {
	sameKind := func(a, b member) bool { return a.Name == b.Name && a.Type == b.Type && a.Value == b.Value }
	return r.What == other.What && r.Status == other.Status && slices.EqualFunc(r.Members, other.Members, sameKind)
}

// evidence is an error with the replies that led to it. An error that a step gets over
// is dropped, and so its replies stay out of the report.
type evidence struct {
	error

	replies []reply
	refused *payloadOutline // or nil
}

func (e *evidence) Unwrap() error { return e.error }

// withEvidence returns err, which may be nil, with the replies since [recorder.forget].
func (r *recorder) withEvidence(err error) error {
	if err == nil {
		return nil
	}

	found := &evidence{error: err, replies: slices.Clone(r.replies)}
	if errors.Is(err, refresh.ErrPayloadRefused) {
		found.refused = r.report.screen.outlineOf(r.payload)
	}
	return found
}

// replyTo returns the shape of the reply that req has got.
func (r *recorder) replyTo(req *http.Request, status int, body []byte) reply {
	what := plainReply
	switch {
	case status == http.StatusAccepted && isSigned(req):
		what = secondChallenge
	case status == http.StatusAccepted:
		what = firstChallenge
	}
	return reply{What: what, Status: status, Members: r.report.screen.shapeOf(body)}
}

// markSigned notes that a signed request is answering the last reply.
func (r *recorder) markSigned() {
	if last := len(r.replies) - 1; last >= 0 && r.replies[last].What == firstChallenge {
		r.replies[last].What = signedChallenge
	}
}
