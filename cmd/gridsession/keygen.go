package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"

	"github.com/gridsession/gridsession/internal/secretfile"
	"github.com/gridsession/gridsession/signer"
)

var keygenCommand = command{
	name:     "keygen",
	synopsis: "--out KEYFILE [--force]",
	summary:  "Make a client key for a login, and print its public key in both forms.",
	example:  "gridsession keygen --out client.key",
	setup: func(flags *flag.FlagSet) func(context.Context) error {
		out := flags.String("out", "", "write the private key to `KEYFILE`, with mode 0600")
		force := flags.Bool("force", false, "replace KEYFILE if it exists")
		return func(context.Context) error { return keygen(*out, *force) }
	},
}

func keygen(out string, force bool) error {
	if out == "" {
		return usageError("--out is required")
	}
	key, err := signer.GenerateKey()
	if err != nil {
		return err
	}
	private, err := key.Export()
	if err != nil {
		return err
	}
	path, err := secretfile.Resolve(out)
	if err != nil {
		return err
	}
	if force {
		err = secretfile.Rewrite(path, []byte(private+"\n"))
	} else if err = secretfile.Create(path, []byte(private+"\n")); errors.Is(err, fs.ErrExist) {
		err = errExists(out)
	}
	if err != nil {
		return err
	}
	_, err = fmt.Printf(`{"compressed":%q,"uncompressed":%q}`+"\n", key.Public().Compressed(), key.Public().Uncompressed())
	return err
}
