package main

import (
	"context"
	"errors"
	"flag"
	"net/http"
	"slices"
	"strings"

	"github.com/gridsession/gridsession/auth"
	"github.com/gridsession/gridsession/gen"
	"github.com/gridsession/gridsession/internal/account"
	"github.com/gridsession/gridsession/internal/otp"
	"github.com/gridsession/gridsession/refresh"
	"github.com/gridsession/gridsession/signer"
)

var checkCommand = command{
	name:     "check",
	synopsis: "--account ID [--json]",
	summary: `Test Grid's sandbox against its spec, and against what this library infers.
It logs in with the sandbox's code, tries both flows of a refresh, lists and revokes.
It creates at most five sessions, and revokes those and no others, also after a
failure or a signal. The output has no secret or personal detail.
It exits 0 if all that Grid offers works and nothing violates the corrected spec.

With a production token the fixed code is refused and it stops there, but the
account's owner will have got one email (or SMS).`,
	example: "gridsession check --account InternalAccount:…",
	setup: func(flags *flag.FlagSet) func(context.Context) error {
		id := flags.String("account", "", "a sandbox account's `ID`")
		asJSON := flags.Bool("json", false, "print JSON instead of a table")
		return func(ctx context.Context) error {
			if strings.TrimSpace(*id) == "" {
				return usageError("--account is required")
			}
			ctx, stop := untilSignal(ctx)
			defer stop()
			result, err := check(ctx, strings.TrimSpace(*id))
			if err != nil {
				return err
			}
			if err := result.print(*asJSON); err != nil || result.OK {
				return err
			}
			return errors.New("the check failed")
		}
	},
}

// checker is one run of check.
type checker struct {
	*report
	traffic          *recorder
	auth             *auth.Client
	clientHeld, seal *refresh.Client
	pin              signer.PublicKey

	account, credential string
	before              []gen.AuthSession // the account's sessions at the start, or nil
	held                []heldSession     // oldest first
	revokingWorks       bool              // so that one more login would not be one more session left behind
	refusedForms        []string          // of a client key
	triedItself         map[string]bool   // sessions that have been asked to sign their own revocation
}

// heldSession is a session of ours whose key we have.
type heldSession struct {
	refresh.Session
	origin   string // begins the names of its findings
	replaced bool   // by a refresh
}

func check(ctx context.Context, accountID string) (*report, error) {
	c := &checker{report: newReport(), account: accountID, triedItself: map[string]bool{}}
	c.traffic = newRecorder(c.report)
	httpClient := &http.Client{Transport: c.traffic}
	var err error
	if c.seal, err = newClient(refresh.Config{HTTPClient: httpClient, Sealed: true}); err != nil {
		return nil, err
	}
	c.clientHeld, _ = newClient(refresh.Config{HTTPClient: httpClient, ClientHeld: true}) // The environment has just passed.
	c.auth, _ = auth.New(c.clientHeld, auth.Config{Sandbox: true})
	if c.pin, err = enclaveKey(); err != nil {
		return nil, err
	}

	c.step(ctx, "list credentials", true, c.findCredential)
	c.step(ctx, "list sessions", true, func(ctx context.Context) (err error) {
		c.before, err = c.auth.Sessions(ctx, c.account)
		return err
	})
	c.step(ctx, "log in by code", c.credential != "", c.login)
	loggedIn := len(c.held) > 0
	c.step(ctx, "refresh, compressed key", loggedIn, func(ctx context.Context) error {
		return c.tryFlow(ctx, c.clientHeld, "compressed", "clientHeldFlowWorks")
	})
	c.step(ctx, "refresh, uncompressed key", loggedIn, func(ctx context.Context) error { return c.tryFlow(ctx, c.seal, "uncompressed", "sealedFlowWorks") })
	if len(c.refusedForms) == 1 { // It takes three sessions to learn whether one can revoke another.
		client, form := c.clientHeld, "compressed"
		if c.refusedForms[0] == form {
			client, form = c.seal, "uncompressed"
		}
		c.step(ctx, "refresh again", len(c.held) > 1, func(ctx context.Context) error { return c.refresh(ctx, client, form) })
	}
	c.step(ctx, "list the new session", loggedIn, func(ctx context.Context) error {
		list, err := c.auth.Sessions(ctx, c.account)
		if made := c.traffic.created; err == nil && !account.Has(list, made[len(made)-1]) {
			return finding("the newest session is not listed")
		}
		return err
	})
	c.cleanUp(context.WithoutCancel(ctx))
	c.OK = len(c.Violations) == 0 && !slices.ContainsFunc(c.Steps, func(s step) bool { return s.Result != passed })
	return c.report, nil
}

// step runs f, unless it is impossible or ctx has ended, and reports the result.
func (c *checker) step(ctx context.Context, name string, possible bool, f func(context.Context) error) {
	c.Steps = append(c.Steps, step{Name: name, Result: skipped})
	if !possible || ctx.Err() != nil {
		return
	}
	err := f(ctx)
	s := &c.Steps[len(c.Steps)-1]
	if s.Result = passed; err != nil {
		s.Result, s.Detail = failed, explain(err)
	}
	if errors.Is(err, refresh.ErrPayloadRefused) {
		shape := shapeOf(c.traffic.payload)
		s.Payload = &shape
	}
}

func (c *checker) findCredential(ctx context.Context) error {
	found, err := codeCredentials(ctx, c.auth, c.account)
	if err == nil {
		email := slices.IndexFunc(found, func(m gen.AuthMethod) bool { return m.Type == gen.AuthMethodTypeEmailOTP })
		c.credential = found[max(email, 0)].ID
	}
	return err
}

func (c *checker) login(ctx context.Context) error {
	sent, err := c.auth.SendCode(ctx, c.credential)
	if err != nil {
		return err
	}
	_, pinErr := otp.Target(sent.TargetBundle, c.pin)
	c.found("targetBundlePassesPin", pinErr == nil)

	c.traffic.forget()
	session, err := c.auth.LoginWithCode(ctx, sent, auth.SandboxCode)
	if c.traffic.payload != "" {
		c.foundText("loginPayload", shapeOf(c.traffic.payload).Activity)
	}
	if errors.Is(err, auth.ErrWrongCode) {
		return finding("the sandbox's code was refused with " + c.traffic.last.String() + "; is this a production token?")
	} else if err == nil {
		c.held = append(c.held, heldSession{Session: session, origin: "login"})
	}
	return err
}

// tryFlow finds out whether a refresh works with one form of key. Each revision of
// Grid takes at least one, so it is no failure that the other is refused.
func (c *checker) tryFlow(ctx context.Context, client *refresh.Client, form, question string) error {
	err := c.refresh(ctx, client, form)
	refused := c.traffic.last.refusesKey()
	if err == nil || refused || errors.Is(err, refresh.ErrUnusableSession) {
		c.found(question, err == nil)
	}
	if !refused {
		return err
	}

	c.refusedForms = append(c.refusedForms, form)
	if len(c.refusedForms) == 2 {
		return errors.Join(finding("Grid takes neither form of key"), err)
	}
	c.Steps[len(c.Steps)-1].Detail = "Grid does not offer this flow (" + c.traffic.last.String() + ")"
	return nil
}

// refresh tries one flow, from the newest session that works, or else a new login.
func (c *checker) refresh(ctx context.Context, client *refresh.Client, form string) (err error) {
	for i := len(c.held) - 1; i >= 0; i-- {
		if err = c.refreshFrom(ctx, client, form, i); !c.traffic.last.refusesSession() {
			return err
		}
	}
	if c.login(ctx) != nil {
		return err
	}
	return c.refreshFrom(ctx, client, form, len(c.held)-1)
}

func (c *checker) refreshFrom(ctx context.Context, client *refresh.Client, form string, from int) error {
	c.traffic.forget()
	next, err := client.Refresh(ctx, c.held[from].Session)
	if c.traffic.payload != "" {
		c.foundText(form+"Activity", shapeOf(c.traffic.payload).Activity)
	}
	last := c.traffic.last
	if c.noteStamp(c.held[from], last); last.status == http.StatusCreated {
		c.found(form+"SealedKey", last.sealed)
		c.held[from].replaced = true
	}
	if err != nil {
		return err
	}
	c.held = append(c.held, heldSession{Session: next, origin: form})
	c.resend(ctx, "refreshResend")
	c.traffic.forget()
	return nil
}

// noteStamp learns from the answer to a request that s has signed.
func (c *checker) noteStamp(s heldSession, a answer) {
	if a.signed && (a.succeeded() || a.refusesStamp()) {
		c.found(s.origin+"KeySigns", a.succeeded())
	}
}

// resend finds out, once, what the signed request that has just succeeded gets next.
func (c *checker) resend(ctx context.Context, name string) {
	if !c.settled(name) && ctx.Err() == nil {
		if a := c.traffic.resend(ctx); a.status != 0 {
			c.foundText(name, a.String())
		}
	}
}
