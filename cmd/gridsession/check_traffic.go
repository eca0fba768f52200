package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/gridsession/gridsession/contract"
	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/internal/wire"
)

const maxSessions = 5

// recorder carries all of check's traffic through the contract, one request at a
// time. It sees what the library's calls hide, and enforces the limit on sessions.
type recorder struct {
	report *report

	requestID string   // of the last request
	issuing   []string // the Request-Ids that may have made a session
	created   []string // the sessions that replies have named, usable or not

	// Since forget:
	payload string        // of the last challenge
	last    answer        // zero if the last request got none
	signed  *http.Request // the last one that was
}

// answer is as much of a reply as may be reported.
type answer struct {
	status         int
	code           string
	signed, resent bool // the request
	sealed         bool // the session's key
}

func (a answer) String() string { return strings.TrimSpace(fmt.Sprint(a.status, " ", a.code)) }

func (a answer) succeeded() bool {
	return a.signed && (a.status == http.StatusCreated || a.status == http.StatusNoContent)
}

// refusesStamp leaves out a re-send, whose Request-Id may merely be spent.
func (a answer) refusesStamp() bool {
	return a.signed && !a.resent && a.status == http.StatusUnauthorized
}

func (a answer) refusesKey() bool {
	return !a.signed && a.status == http.StatusBadRequest && a.code == string(gen.Error400CodeInvalidInput)
}

func (a answer) refusesSession() bool {
	return !a.resent && a.status == http.StatusUnauthorized || a.status == http.StatusNotFound
}

// errLimit is not retried by package refresh.
type errLimit struct{ error }

func (errLimit) Retryable() bool { return false }
func (e errLimit) Unwrap() error { return e.error }

func newRecorder(report *report) *recorder { return &recorder{report: report} }

func (r *recorder) forget() { r.payload, r.last, r.signed = "", answer{}, nil }

func (r *recorder) RoundTrip(req *http.Request) (*http.Response, error) {
	requestID := req.Header.Get("Request-Id")
	issues, repeated := requestID != "" && req.Method == http.MethodPost, requestID != "" && requestID == r.requestID
	r.requestID = requestID
	if r.last = (answer{}); issues && (len(r.created) >= maxSessions || !repeated && r.mayExist() >= maxSessions) {
		_ = req.Body.Close()
		return nil, errLimit{finding("it would be the sixth session")}
	}
	if issues && !repeated {
		r.issuing = append(r.issuing, requestID)
	}
	var violations []*contract.Violation
	var body []byte
	defer func() { r.report.violated(violations, body) }()
	checked := contract.Transport{Base: wire.DefaultTransport{}, Report: func(v *contract.Violation) {
		// The spec forbids an uncompressed key, and we send one on purpose.
		if v.In != "request" || v.Path != "$.clientPublicKey" || !asksForSealedKey(req) {
			violations = append(violations, v)
		}
	}}
	resp, err := checked.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	body, err = io.ReadAll(io.LimitReader(resp.Body, 2<<20)) // The client refuses less.
	if err != nil {
		return nil, err
	}
	resp.Body = io.NopCloser(bytes.NewReader(body))

	var reply struct{ ID, Code, PayloadToSign, EncryptedSessionSigningKey string }
	_ = json.Unmarshal(body, &reply) // It fills what it can.
	r.last = answer{resp.StatusCode, constant(reply.Code), requestID != "", repeated, reply.EncryptedSessionSigningKey != ""}
	switch {
	case resp.StatusCode == http.StatusAccepted:
		r.payload = reply.PayloadToSign
	case resp.StatusCode/100 == 4 && issues && !repeated && resp.StatusCode != http.StatusRequestTimeout && resp.StatusCode != http.StatusTooManyRequests: // It was refused outright, and will not be re-sent.
		r.issuing = r.issuing[:len(r.issuing)-1]
	case resp.StatusCode/100 == 2 && requestID != "":
		r.signed = req
	}
	makes := issues || req.Method == http.MethodPost && strings.HasSuffix(req.URL.Path, "/verify")
	if makes && resp.StatusCode/100 == 2 && reply.ID != "" && !slices.Contains(r.created, reply.ID) {
		r.created = append(r.created, reply.ID)
	}
	return resp, nil
}

func asksForSealedKey(req *http.Request) bool {
	if req.GetBody == nil {
		return false
	}
	var sent gen.AuthSessionRefreshRequest
	body, _ := req.GetBody() // It is in memory.
	_ = json.NewDecoder(body).Decode(&sent)
	return strings.HasPrefix(sent.ClientPublicKey, "04")
}

func (r *recorder) mayExist() int { return max(len(r.issuing), len(r.created)) }

// resend sends the last signed request again, byte for byte. That may make a
// session, so it is not done at the limit.
func (r *recorder) resend(ctx context.Context) answer {
	if r.signed == nil || r.signed.Method == http.MethodPost && r.mayExist() >= maxSessions {
		return answer{}
	}
	ctx, cancel := wire.WithDefaultDeadline(ctx)
	defer cancel()
	ctx, cancel = wire.Linger(ctx)
	defer cancel()
	req, made := r.signed.Clone(ctx), len(r.created)
	if req.GetBody != nil {
		req.Body, _ = req.GetBody() // It is in memory.
	}
	if resp, err := r.RoundTrip(req); err == nil {
		_ = resp.Body.Close()
	}
	if len(r.created) > made {
		r.issuing, r.last.code = append(r.issuing, ""), "with another session"
	}
	return r.last
}
