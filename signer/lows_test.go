package signer

import (
	"bytes"
	"encoding/asn1"
	"math/big"
	"testing"
)

// A random signature almost never has a short r or s, so build them all.
func TestLowSAtEveryLength(t *testing.T) {
	encode := func(r, s *big.Int) []byte {
		der, err := asn1.Marshal(struct{ R, S *big.Int }{r, s})
		if err != nil {
			t.Fatal(err)
		}
		return der
	}
	lows := []*big.Int{new(big.Int).SetBytes(halfOrder)}
	for bit := range uint(255) {
		lows = append(lows, new(big.Int).Lsh(big.NewInt(1), bit))
	}
	for _, low := range lows {
		high := new(big.Int).Sub(order, low)
		for _, r := range []*big.Int{low, high} {
			if want := encode(r, low); !bytes.Equal(lowS(encode(r, high)), want) || !bytes.Equal(lowS(want), want) {
				t.Errorf("wrong for r = %x, s = %x", r, low)
			}
		}
	}
}
