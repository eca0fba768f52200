package bench

import (
	"bytes"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"io"
	"net/http"
	"slices"

	"github.com/cloudflare/circl/hpke"
	"github.com/mr-tron/base58"

	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/fixture"
)

// bare is a refresh with the same two requests and the same cryptography, and
// no check, retry, deadline or limit. If it goes wrong, the server refuses it.
type bare struct {
	http    *http.Client
	url, id string
	key     *ecdsa.PrivateKey
}

type bareReply struct{ PayloadToSign, RequestID, ID, EncryptedSessionSigningKey string }

func (s *bare) refresh(ctx context.Context) {
	public, private, _ := hpke.KEM_P256_HKDF_SHA256.Scheme().GenerateKeyPair()
	recipient := fixture.Must(public.MarshalBinary())
	body := []byte(`{"clientPublicKey":"` + hex.EncodeToString(recipient) + `"}`)
	challenge := s.post(ctx, body, http.Header{})

	digest, point := sha256.Sum256([]byte(challenge.PayloadToSign)), fixture.Must(s.key.PublicKey.Bytes())
	point[0] = 2 | point[64]&1
	stamp := `{"publicKey":"` + hex.EncodeToString(point[:33]) + `","scheme":"SIGNATURE_SCHEME_TK_API_P256","signature":"` +
		hex.EncodeToString(fixture.Must(ecdsa.SignASN1(rand.Reader, s.key, digest[:]))) + `"}`
	session := s.post(ctx, body, http.Header{
		"Grid-Wallet-Signature": {base64.RawURLEncoding.EncodeToString([]byte(stamp))}, "Request-Id": {challenge.RequestID},
	})

	bundle := fixture.Must(base58.Decode(session.EncryptedSessionSigningKey))
	x, y := elliptic.UnmarshalCompressed(elliptic.P256(), bundle[:33])
	encapsulated := slices.Concat([]byte{4}, x.FillBytes(make([]byte, 32)), y.FillBytes(make([]byte, 32)))
	suite := hpke.NewSuite(hpke.KEM_P256_HKDF_SHA256, hpke.KDF_HKDF_SHA256, hpke.AEAD_AES256GCM)
	opener := fixture.Must(fixture.Must(suite.NewReceiver(private, []byte("turnkey_hpke"))).Setup(encapsulated))
	scalar := fixture.Must(opener.Open(bundle[33:81], slices.Concat(encapsulated, recipient)))
	s.id, s.key = session.ID, fixture.Must(ecdsa.ParseRawPrivateKey(elliptic.P256(), scalar))
}

func (s *bare) post(ctx context.Context, body []byte, header http.Header) (reply bareReply) {
	req := fixture.Must(http.NewRequestWithContext(ctx, http.MethodPost, s.url+"/auth/sessions/"+s.id+"/refresh", bytes.NewReader(body)))
	req.Header = header
	req.Header.Set("Content-Type", "application/json")
	req.SetBasicAuth(gridtest.ClientID, gridtest.ClientSecret)
	resp, err := s.http.Do(req)
	if err != nil {
		panic(err)
	}
	defer resp.Body.Close()
	if data := fixture.Must(io.ReadAll(resp.Body)); json.Unmarshal(data, &reply) != nil || resp.StatusCode >= 300 {
		panic(string(data))
	}
	return reply
}
