package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/gridsession/gridsession/auth"
	"github.com/gridsession/gridsession/internal/otp"
	"github.com/gridsession/gridsession/refresh"
	"github.com/gridsession/gridsession/signer"
)

const (
	envClientID     = "GRID_CLIENT_ID"
	envClientSecret = "GRID_CLIENT_SECRET"       //nolint:gosec // A variable's name.
	envBaseURL      = "GRID_BASE_URL"            // as in Grid's guide
	envSDKBaseURL   = "LIGHTSPARK_GRID_BASE_URL" // as in Grid's SDKs
	envEnclaveKey   = "GRID_OTP_SIGNER_KEY"
	envAccount      = "GRID_ACCOUNT_ID" // only written, by fake
)

// get trims a value, since an env file saved on Windows leaves a carriage return on each.
func get(name string) string { return strings.TrimSpace(os.Getenv(name)) }

// enclaveKey returns the pinned key, or its replacement.
func enclaveKey() (signer.PublicKey, error) {
	key, err := signer.ParsePublicKey(cmp.Or(get(envEnclaveKey), otp.Pinned))
	if err != nil {
		return key, fmt.Errorf("%s: %w", envEnclaveKey, err)
	}
	return key, nil
}

func newAuthClient(sandbox bool) (*auth.Client, error) {
	client, err := newClient(refresh.Config{})
	if err != nil {
		return nil, err
	}
	key, err := enclaveKey()
	if err != nil {
		return nil, err
	}
	return auth.New(client, auth.Config{EnclaveKey: key, Sandbox: sandbox})
}

func newClient(cfg refresh.Config) (*refresh.Client, error) {
	cfg, err := withEnvironment(cfg)
	if err != nil {
		return nil, err
	}
	return refresh.NewClient(cfg)
}

// withEnvironment gives cfg its API token and base URL.
func withEnvironment(cfg refresh.Config) (refresh.Config, error) {
	var missing []string
	for _, name := range []string{envClientID, envClientSecret} {
		if get(name) == "" {
			missing = append(missing, name)
		}
	}
	if missing != nil {
		return cfg, fmt.Errorf(`set %s to your Grid API token, or run "gridsession demo", which needs none`, strings.Join(missing, " and "))
	}

	// A guess between the two could send a test to production.
	guide, sdk := get(envBaseURL), get(envSDKBaseURL)
	if guide != "" && sdk != "" && strings.TrimRight(guide, "/") != strings.TrimRight(sdk, "/") {
		return cfg, errors.New(envBaseURL + " and " + envSDKBaseURL + " differ; unset one")
	}

	cfg.ClientID = get(envClientID)
	cfg.ClientSecret = get(envClientSecret)
	cfg.BaseURL = cmp.Or(guide, sdk)
	return cfg, nil
}

// untilSignal returns a context that SIGINT, SIGTERM or SIGHUP ends. From then
// on, no ordinary signal kills the process between Grid's reply and the save.
func untilSignal(ctx context.Context) (context.Context, context.CancelFunc) {
	signal.Ignore(syscall.SIGPIPE)
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	return signal.NotifyContext(ctx, signals...)
}
