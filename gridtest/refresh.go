package gridtest

import (
	"fmt"
	"net/http"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/signer"
)

// refresh answers either step of the exchange.
func (s *Server) refresh(r request) reply {
	key, err := s.parseClientKey(r.ClientPublicKey)
	if err != nil {
		return s.invalid(err.Error())
	}
	activity, field, value := "ACTIVITY_TYPE_CREATE_READ_WRITE_SESSION_V2", "targetPublicKey", key.Uncompressed()
	if key.compressed {
		value = key.Compressed()
	}
	if key.compressed && !s.config.OneActivity {
		activity, field = "ACTIVITY_TYPE_STAMP_LOGIN", "publicKey"
	}

	old := s.sessions[r.PathValue("id")]
	switch again, replayed := s.replay(r); {
	case replayed:
		return again
	case old == nil, !s.active(old) && s.config.ForgetEnded:
		return s.noSession()
	case !s.active(old):
		return s.unauthorized(gen.Error401CodeUnauthorized, "the session is not active")
	case r.signed:
		return s.redeem(r, value)
	}

	c := &challenge{body: value, signer: func(by signer.PublicKey) bool { return by == old.key }}
	c.settle = func(r request) reply {
		auth, err := s.issue(old.credential, key.PublicKey, s.seals(old.credential, key, s.config.OmitOTPKey))
		if err == nil {
			s.stats.Refreshes++
			old.revoked = old.revoked || s.config.RevokeOnRefresh
		}
		if err == nil && s.config.ReplayRefresh {
			c.again = jsonReply(http.StatusCreated, auth)
		}
		return s.sessionReply(r, http.StatusCreated, auth, err)
	}
	return s.challenge(r, c, activityOf(activity, fmt.Sprintf(`"expirationSeconds":"%.0f",%q:%q`, s.config.Lifetime.Seconds(), field, value), s.now().UnixMilli()), "")
}

func activityOf(kind, parameters string, unixMilli int64) string {
	return fmt.Sprintf(`{"organizationId":"org_gridtest","parameters":{%s},"timestampMs":"%d","type":%q}`, parameters, unixMilli, kind)
}
