package signer_test

import (
	"fmt"
	"log"

	"github.com/gridsession/gridsession/signer"
)

func Example() {
	key, err := signer.GenerateKey()
	if err != nil {
		log.Fatal(err)
	}
	payload := []byte(`{"type":"ACTIVITY_TYPE_STAMP_LOGIN"}`)
	stamp, err := key.Stamp(payload)
	if err != nil {
		log.Fatal(err)
	}
	signedBy, err := signer.Verify(stamp, payload)
	fmt.Println(signedBy == key.Public(), err)
	// Output: true <nil>
}
