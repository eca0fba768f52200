package bench

import (
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"testing"

	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/internal/dev/fixture"
)

func BenchmarkStamp(b *testing.B) {
	key, bare, payload := fixture.Key(), fixture.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), make([]byte, 300)
	reportNPM(b, "stamp", compare(b, 101, 1000,
		serially(func() { fixture.Must(key.Stamp(payload)) }),
		serially(func() {
			digest := sha256.Sum256(payload)
			fixture.Must(ecdsa.SignASN1(rand.Reader, bare, digest[:]))
		})))
}

func BenchmarkOpen(b *testing.B) {
	key := fixture.Key()
	sealed := fixture.Must(gridtest.Seal(fixture.Key(), key.Public()))
	bare, peer := fixture.Must(ecdh.P256().GenerateKey(rand.Reader)), fixture.Must(ecdh.P256().GenerateKey(rand.Reader)).PublicKey()
	reportNPM(b, "open", compare(b, 101, 500,
		serially(func() { fixture.Must(key.Open(sealed)) }),
		serially(func() {
			fixture.Must(bare.ECDH(peer))
			fixture.Must(ecdh.P256().GenerateKey(rand.Reader))
		})))
}
