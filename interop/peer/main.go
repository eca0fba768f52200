// Peer is the Go side of interop/check.mjs. It reads a JSON list of cases that
// Turnkey's packages made, and writes what gridsession makes of each.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"

	"github.com/mr-tron/base58"

	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/signer"
)

type question struct {
	PrivateKey, SessionKey, Payload, Stamp, Sealed string
	ZeroEncapsulated                               bool // asks for an encapsulated key whose X starts with 00
}

type answer struct {
	Compressed   string `json:"compressed"`
	Uncompressed string `json:"uncompressed"`
	SignedBy     string `json:"signedBy"` // of their stamp
	Opened       string `json:"opened"`   // from their sealed key
	Stamp        string `json:"stamp"`
	Sealed       string `json:"sealed"`
}

func main() {
	var questions []question
	if err := json.NewDecoder(os.Stdin).Decode(&questions); err != nil {
		log.Fatal(err)
	}
	answers := make([]answer, len(questions))
	for i, q := range questions {
		if err := answers[i].fill(q); err != nil {
			log.Fatalf("case %d, %+v: %v", i, q, err)
		}
	}
	if err := json.NewEncoder(os.Stdout).Encode(answers); err != nil {
		log.Fatal(err)
	}
}

func (a *answer) fill(q question) error {
	key, err := signer.ParseKey([]byte(q.PrivateKey))
	if err != nil {
		return err
	}
	a.Compressed = key.Public().Compressed()
	a.Uncompressed = key.Public().Uncompressed()
	signedBy, err := signer.Verify(q.Stamp, []byte(q.Payload))
	if err != nil {
		return err
	}
	a.SignedBy = signedBy.Compressed()
	if a.Stamp, err = key.Stamp([]byte(q.Payload)); err != nil {
		return err
	}
	opened, err := key.Open(q.Sealed)
	if err != nil {
		return err
	}
	if a.Opened, err = opened.Export(); err != nil {
		return err
	}
	sessionKey, err := signer.ParseKey([]byte(q.SessionKey))
	if err != nil {
		return err
	}
	for {
		if a.Sealed, err = gridtest.Seal(sessionKey, key.Public()); err != nil {
			return err
		}
		bundle, err := base58.Decode(a.Sealed)
		if err != nil {
			return fmt.Errorf("our own sealed key: %w", err)
		}
		if !q.ZeroEncapsulated || bundle[1] == 0 {
			return nil
		}
	}
}
