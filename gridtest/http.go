package gridtest

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"

	"github.com/gridsession/gridsession/gen"
)

const (
	stampHeader     = "Grid-Wallet-Signature"
	requestIDHeader = "Request-Id"
	maxRequestSize  = 64 << 10
)

type reply struct {
	status int
	body   []byte
}

// request is the body of either route.
type request struct {
	ClientPublicKey string             `json:"clientPublicKey"`
	Type            gen.AuthMethodType `json:"type"`
}

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("POST "+basePath+"/auth/sessions/{id}/refresh", s.serveRefresh)
	mux.HandleFunc("POST "+basePath+"/auth/credentials/{id}/verify", s.serveLogin)
	return mux
}

func (s *Server) serveLogin(w http.ResponseWriter, r *http.Request) {
	body, answer := s.admit(r)
	if answer.status == 0 {
		if auth, err := s.Login(body.Type, body.ClientPublicKey); err != nil {
			answer = s.invalid(err.Error())
		} else {
			answer = jsonReply(http.StatusOK, auth)
		}
	}
	s.send(w, r, answer, Fault{})
}

func (s *Server) serveRefresh(w http.ResponseWriter, r *http.Request) {
	step := Begin
	if r.Header.Get(stampHeader) != "" || r.Header.Get(requestIDHeader) != "" {
		step = Complete
	}
	body, refusal := s.admit(r)
	answer, fault := s.answer(r, step, body, refusal)
	s.send(w, r, answer, fault)
}

func (s *Server) answer(r *http.Request, step Step, body request, refusal reply) (reply, Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stats.Requests++
	if step == Complete {
		s.stats.Signed++
	}
	switch fault := s.nextFault(step); {
	case fault.Drop:
		return reply{}, fault
	case fault.Status != 0:
		return s.failure(fault.Status, fault.code(), "injected by gridtest"), fault
	case refusal.status != 0:
		return refusal, fault
	default:
		return s.refresh(r, step, body.ClientPublicKey, fault), fault
	}
}

// admit reads a request, and returns a refusal if its token or its body is bad.
func (s *Server) admit(r *http.Request) (body request, refusal reply) {
	data, err := io.ReadAll(io.LimitReader(r.Body, maxRequestSize))
	switch id, secret, _ := r.BasicAuth(); {
	case id != ClientID || secret != ClientSecret:
		refusal = s.unauthorized(gen.Error401CodeUnauthorized, "the API token is missing or wrong")
	case !strings.HasPrefix(r.Header.Get("Content-Type"), "application/json"):
		refusal = s.invalid("the Content-Type is not application/json")
	case err != nil || json.Unmarshal(data, &body) != nil:
		refusal = s.invalid("the body is not a JSON object of the right types")
	}
	return body, refusal
}

func (s *Server) invalid(text string) reply {
	return s.failure(http.StatusBadRequest, string(gen.Error400CodeInvalidInput), text)
}

func (s *Server) unauthorized(code gen.Error401Code, text string) reply {
	return s.failure(http.StatusUnauthorized, string(code), text)
}

// failure builds an error of any status; Error400 has the fields of them all.
func (s *Server) failure(status int, code, text string) reply {
	if s.config.AsPage {
		return jsonReply(status, gen.Error400{Status: status, Code: gen.Error400Code(code), Message: text})
	}
	return jsonReply(status, gen.Error400{Code: gen.Error400Code(code), Reason: text})
}

func jsonReply[T gen.AuthSession | gen.SignedRequestChallenge | gen.WalletOperationProcessing | gen.Error400](status int, body T) reply {
	data, err := json.Marshal(body)
	if err != nil {
		panic(err) // Only a Fault's edit can cause it, and net/http logs it.
	}
	return reply{status, data}
}
