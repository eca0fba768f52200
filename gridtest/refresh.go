package gridtest

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"time"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/signer"
)

const challengeLifetime = 5 * time.Minute

type challenge struct {
	gen.SignedRequestChallenge
	session *session
	key     clientKey
}

// refresh answers either step of the exchange. The caller holds s.mu.
func (s *Server) refresh(r *http.Request, step Step, clientPublicKey string, fault Fault) reply {
	key, err := s.parseClientKey(clientPublicKey)
	if err != nil {
		return s.invalid(err.Error())
	}
	session := s.sessions[r.PathValue("id")]
	switch {
	case session == nil && s.config.AsPage:
		return s.failure(http.StatusNotFound, string(gen.Error404CodeReferenceNotFound), "no such session")
	case session == nil:
		return s.failure(http.StatusNotFound, string(gen.Error404CodeSessionNotFound), "no such session")
	case !s.active(session):
		return s.unauthorized(gen.Error401CodeUnauthorized, "the session is not active")
	case step == Begin:
		return s.begin(session, key, fault)
	}
	return s.complete(r, session, key, fault)
}

func (s *Server) begin(session *session, key clientKey, fault Fault) reply {
	now := s.now()
	activity, field, value := "ACTIVITY_TYPE_CREATE_READ_WRITE_SESSION_V2", "targetPublicKey", key.Uncompressed()
	if key.compressed {
		value = key.Compressed()
	}
	if key.compressed && !s.config.OneActivity {
		activity, field = "ACTIVITY_TYPE_STAMP_LOGIN", "publicKey"
	}
	c := &challenge{session: session, key: key, SignedRequestChallenge: gen.SignedRequestChallenge{
		RequestID: newID("Request"),
		ExpiresAt: now.Add(challengeLifetime),
		PayloadToSign: fmt.Sprintf(
			`{"organizationId":"org_gridtest","parameters":{"expirationSeconds":"%.0f",%q:%q},"timestampMs":"%d","type":%q}`,
			s.config.Lifetime.Seconds(), field, value, now.UnixMilli(), activity),
	}}
	if fault.EditChallenge != nil {
		fault.EditChallenge(&c.SignedRequestChallenge)
	}
	if len(s.challenges) >= s.pruneAt {
		maps.DeleteFunc(s.challenges, func(_ string, c *challenge) bool { return now.After(c.ExpiresAt) })
		s.pruneAt = 2*len(s.challenges) + 100
	}
	s.challenges[c.RequestID] = c
	return jsonReply(http.StatusAccepted, c.SignedRequestChallenge)
}

func (s *Server) complete(r *http.Request, session *session, key clientKey, fault Fault) reply {
	stamp, requestID := r.Header.Get(stampHeader), r.Header.Get(requestIDHeader)
	c := s.challenges[requestID]
	switch {
	case stamp == "":
		return s.unauthorized(gen.Error401CodeWalletSignatureMissing, "a Request-Id came without a stamp")
	case requestID == "":
		return s.unauthorized(gen.Error401CodeRequestIDMissing, "a stamp came without a Request-Id")
	case c == nil || c.session != session || !s.now().Before(c.ExpiresAt):
		return s.unauthorized(gen.Error401CodeUnauthorized, "the Request-Id is unknown, spent or expired")
	case c.key != key:
		return s.unauthorized(gen.Error401CodeWalletSignatureBodyMismatch, "clientPublicKey is not the one in the challenge")
	}
	switch signedBy, err := signer.Verify(stamp, []byte(c.PayloadToSign)); {
	case err != nil && !errors.Is(err, signer.ErrMismatch):
		return s.unauthorized(gen.Error401CodeWalletSignatureMalformed, "the stamp cannot be parsed")
	case err != nil || signedBy != session.key:
		return s.unauthorized(gen.Error401CodeWalletSignatureInvalid, "the stamp is not the session key's over this challenge")
	case fault.Processing:
		return jsonReply(http.StatusOK, gen.WalletOperationProcessing{Status: gen.WalletOperationProcessingStatusProcessing})
	}

	delete(s.challenges, requestID)
	auth, err := s.issue(session.account, key, s.config.OmitOTPKey)
	if err != nil {
		return s.failure(http.StatusInternalServerError, string(gen.Error500CodeInternalError), err.Error())
	}
	s.stats.Refreshes++
	session.revoked = session.revoked || s.config.RevokeOnRefresh
	if fault.EditSession != nil {
		fault.EditSession(&auth)
	}
	return jsonReply(http.StatusCreated, auth)
}
