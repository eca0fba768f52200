package gridtest

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/signer"
)

// sessionsPerAccount is the number of expiring keys that Turnkey keeps for a user.
const sessionsPerAccount = 10

type account struct {
	id         string
	credential gen.AuthMethodType
	sessions   []*session // oldest first
}

type session struct {
	auth    gen.AuthSession
	account *account
	key     signer.PublicKey
	revoked bool
}

// clientKey is a clientPublicKey. Its form selects the flow.
type clientKey struct {
	signer.PublicKey
	compressed bool
}

func (s *Server) parseClientKey(text string) (clientKey, error) {
	public, err := signer.ParsePublicKey(text)
	if err != nil {
		return clientKey{}, errors.New("clientPublicKey is not a P-256 public key in SEC1 hex")
	}
	key := clientKey{public, !strings.HasPrefix(text, "04")}
	if key.compressed && s.config.AsPage {
		return clientKey{}, errors.New("clientPublicKey must be uncompressed")
	}
	return key, nil
}

// Login stands in for a user's login, and returns a session on a new account.
// The session key is sealed to an uncompressed clientPublicKey; a compressed
// one, or any for an OTP credential, is itself the session key. An empty credential means a passkey.
func (s *Server) Login(credential gen.AuthMethodType, clientPublicKey string) (gen.AuthSession, error) {
	key, err := s.parseClientKey(clientPublicKey)
	if err != nil {
		return gen.AuthSession{}, err
	}
	if credential == gen.AuthMethodTypeSMSOTP && s.config.AsPage {
		return gen.AuthSession{}, errors.New("the page has no SMS_OTP credentials")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.issue(&account{id: newID("InternalAccount"), credential: cmp.Or(credential, gen.AuthMethodTypePasskey)}, key, true)
}

func (s *Server) issue(a *account, key clientKey, omitOTPKey bool) (gen.AuthSession, error) {
	now := s.now()
	issued := &session{account: a, key: key.PublicKey, auth: gen.AuthSession{
		ID: newID("Session"), AccountID: a.id, Type: a.credential, Nickname: "gridtest",
		CreatedAt: now, UpdatedAt: now, ExpiresAt: now.Add(s.config.Lifetime),
	}}
	auth := issued.auth
	otp := a.credential == gen.AuthMethodTypeEmailOTP || a.credential == gen.AuthMethodTypeSMSOTP
	if s.config.AsPage || !key.compressed && !(otp && omitOTPKey) {
		sessionKey, err := signer.GenerateKey()
		if err != nil {
			return auth, err
		}
		sealed, err := Seal(sessionKey, key.PublicKey)
		if err != nil {
			return auth, err
		}
		issued.key, auth.EncryptedSessionSigningKey = sessionKey.Public(), &sealed
	}
	s.sessions[auth.ID] = issued
	if a.sessions = append(a.sessions, issued); len(a.sessions) > sessionsPerAccount {
		a.sessions[0].revoked = true
		a.sessions = a.sessions[1:]
	}
	return auth, nil
}

func (s *Server) active(session *session) bool {
	return session != nil && !session.revoked && s.now().Before(session.auth.ExpiresAt)
}

// Revoke ends a session before its time.
func (s *Server) Revoke(sessionID string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if session := s.sessions[sessionID]; session != nil {
		session.revoked = true
	}
}

// Authorize stands in for a wallet action. It returns nil if the session is
// active and stamp is its key's stamp over payload.
func (s *Server) Authorize(sessionID, stamp string, payload []byte) error {
	key, err := signer.Verify(stamp, payload)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch session := s.sessions[sessionID]; {
	case !s.active(session):
		return errors.New("gridtest: the session is not active")
	case session.key != key:
		return errors.New("gridtest: the stamp is not by the session's key")
	}
	return nil
}

func newID(kind string) string {
	var b [16]byte
	_, _ = rand.Read(b[:]) // It never fails.
	return fmt.Sprintf("%s:%x-%x-%x-%x-%x", kind, b[:4], b[4:6], b[6:8], b[8:10], b[10:])
}
