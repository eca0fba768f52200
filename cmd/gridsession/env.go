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
	"github.com/gridsession/gridsession/internal/wire"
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

// quotes are what may be left around a value, plain or as a word processor writes them.
const quotes = "\"'`“”‘’"

// getenv returns a variable's value. Its errors do not quote the value, which may be a secret.
func getenv(name string) (string, error) {
	// An env file saved on Windows leaves a carriage return on each value.
	value := strings.TrimSpace(os.Getenv(name))

	// A shell removes the quotes in an env file, and docker --env-file does not.
	if inside := strings.TrimLeft(value, quotes); inside != value && (inside == "" || strings.ContainsAny(inside, quotes)) {
		return "", fmt.Errorf("%s has quotes around its value, as an env file may leave them; remove the quotes", name)
	}
	if value != wire.Printable(value) {
		return "", fmt.Errorf("%s has a line break or another invisible character in it", name)
	}
	return value, nil
}

// enclaveKey returns the pinned key of Turnkey's enclave, or its replacement.
func enclaveKey() (signer.PublicKey, error) {
	text, err := getenv(envEnclaveKey)
	if err != nil {
		return signer.PublicKey{}, err
	}

	key, err := signer.ParsePublicKey(cmp.Or(text, otp.Pinned))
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

// withEnvironment gives cfg its API token and base URL. Each error names the variable
// at fault, which those of [refresh.NewClient] cannot.
func withEnvironment(cfg refresh.Config) (refresh.Config, error) {
	id, secret, tokenErr := apiToken()
	url, urlErr := baseURL()

	cfg.ClientID = id
	cfg.ClientSecret = secret
	cfg.BaseURL = url
	return cfg, errors.Join(tokenErr, urlErr)
}

func apiToken() (id, secret string, err error) {
	id, idErr := getenv(envClientID)
	secret, secretErr := getenv(envClientSecret)
	if err := errors.Join(idErr, secretErr); err != nil {
		return "", "", err
	}

	var missing []string
	if id == "" {
		missing = append(missing, envClientID)
	}
	if secret == "" {
		missing = append(missing, envClientSecret)
	}
	if missing != nil {
		return "", "", fmt.Errorf(`set %s to your Grid API token, or run "gridsession demo", which needs none`, strings.Join(missing, " and "))
	}

	if strings.Contains(id, ":") {
		return "", "", errors.New(envClientID + " has a colon in it; it takes the token's id alone")
	}
	return id, secret, nil
}

// baseURL returns "" if neither variable is set.
func baseURL() (string, error) {
	guide, guideErr := urlIn(envBaseURL)
	sdk, sdkErr := urlIn(envSDKBaseURL)
	if err := errors.Join(guideErr, sdkErr); err != nil {
		return "", err
	}

	// A guess between the two could send a test to production.
	if guide != "" && sdk != "" && guide != sdk {
		return "", errors.New(envBaseURL + " and " + envSDKBaseURL + " differ; unset one")
	}
	return cmp.Or(guide, sdk), nil
}

func urlIn(name string) (string, error) {
	value, err := getenv(name)
	if err != nil || value == "" {
		return "", err
	}

	url, err := wire.CheckBaseURL(value, false)
	if err != nil {
		return "", fmt.Errorf("%s %w", name, err)
	}
	return url, nil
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
