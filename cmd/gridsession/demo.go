package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"time"

	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/gridtest"
	"github.com/gridsession/gridsession/refresh"
	"github.com/gridsession/gridsession/signer"
)

var demoCommand = command{
	name:    "demo",
	summary: "Show a whole refresh against the embedded Grid, step by step.\nIt needs no credentials and writes no file.",
	example: "gridsession demo",
	setup:   func(*flag.FlagSet) func(context.Context) error { return demo },
}

func demo(ctx context.Context) error {
	grid := gridtest.NewServer(gridtest.Config{})
	defer grid.Close()
	fmt.Printf("An embedded Grid, not the real one, is serving %s\n\n1. Log in\n", grid.URL)

	clientKey, err := signer.GenerateKey()
	if err != nil {
		return err
	}
	auth, err := grid.Login(gen.AuthMethodTypePasskey, clientKey.Public().Uncompressed())
	if err != nil {
		return err
	}
	first, err := refresh.NewSession(auth, clientKey)
	if err != nil {
		return err
	}
	describe(first)

	client, err := refresh.NewClient(refresh.Config{
		ClientID: gridtest.ClientID, ClientSecret: gridtest.ClientSecret, BaseURL: grid.URL,
		HTTPClient: &http.Client{Transport: narrator{grid.Client().Transport}},
		CheckPayload: func(payload []byte, key signer.PublicKey) error {
			fmt.Printf("   payload   %s\n", payload)
			if err := refresh.CheckPayload(payload, key); err != nil {
				return err
			}
			fmt.Println("   checked   it asks for a session, and for our fresh key")
			return nil
		},
	})
	if err != nil {
		return err
	}
	grid.Advance(10 * time.Minute)
	fmt.Println("\n2. Ten minutes later on Grid's clock, call client.Refresh")
	next, err := client.Refresh(ctx, first)
	if err != nil {
		return err
	}
	describe(next)

	grid.Advance(10 * time.Minute)
	fmt.Println("\n3. Ten more minutes later, sign a wallet action with each session")
	if err = act(grid, first); err == nil {
		return errors.New("the expired session was accepted")
	}
	fmt.Printf("   old       refused (%v)\n", err)
	if err := act(grid, next); err != nil {
		return err
	}
	fmt.Println("   new       accepted")
	return nil
}

func describe(s refresh.Session) {
	fmt.Printf("   session   %s, until %s\n   opened    the sealed key, whose public half is %s\n", s.ID, s.ExpiresAt.Format(time.RFC3339), s.Key.Public())
}

func act(grid *gridtest.Server, s refresh.Session) error {
	payload := []byte(`{"type":"a wallet action"}`)
	value, err := s.Key.Stamp(payload)
	if err != nil {
		return err
	}
	return grid.Authorize(s.ID, value, payload)
}

// narrator prints each exchange as it happens.
type narrator struct{ base http.RoundTripper }

func (n narrator) RoundTrip(req *http.Request) (*http.Response, error) {
	with := "a fresh public key"
	if req.Header.Get("Grid-Wallet-Signature") != "" {
		with = "the same key, the Request-Id and the old key's stamp"
	}
	fmt.Printf("   sent      %s …/refresh with %s\n", req.Method, with)
	resp, err := n.base.RoundTrip(req)
	if err == nil {
		fmt.Printf("   got       %s\n", resp.Status)
	}
	return resp, err
}
