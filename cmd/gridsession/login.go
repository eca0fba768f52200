package main

import (
	"bufio"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"github.com/gridsession/gridsession/auth"
	"github.com/gridsession/gridsession/internal/otp"
	"github.com/gridsession/gridsession/internal/wait"
	"github.com/gridsession/gridsession/refresh"
)

var loginCommand = command{
	name:     "login",
	synopsis: "--session FILE (--account ID | --credential ID) [--sandbox] [--force]",
	summary: `Log in by a code in an email or an SMS, save the session and print it.
On a terminal it asks for the code; otherwise it reads one line of standard input.
Each run sends a new code, and Turnkey allows three in three minutes.`,
	example: "gridsession login --session session.json --account InternalAccount:…",
	setup: func(flags *flag.FlagSet) func(context.Context) error {
		var l login
		l.file.declare(flags)
		flags.StringVar(&l.account, "account", "", "use the owner's one email or SMS credential in the account `ID`")
		flags.StringVar(&l.credential, "credential", "", "use the credential `ID`")
		flags.BoolVar(&l.sandbox, "sandbox", false, "send the sandbox's fixed code, and read none")
		return l.run
	},
}

type login struct {
	file                newFile
	account, credential string
	sandbox             bool
}

func (l *login) run(ctx context.Context) error {
	l.account = strings.TrimSpace(l.account)
	l.credential = strings.TrimSpace(l.credential)
	if l.file.path == "" || (l.account == "") == (l.credential == "") {
		return usageError("it needs --session, and either --account or --credential")
	}

	ctx, stop := untilSignal(ctx)
	defer stop()
	client, err := newAuthClient(l.sandbox)
	if err != nil {
		return err
	}

	// No code is sent until it is clear that its session can be saved.
	if err := l.file.probe(ctx); err != nil {
		return err
	}
	if l.credential == "" {
		if l.credential, err = onlyCredential(ctx, client, l.account); err != nil {
			return err
		}
	}
	sent, err := client.SendCode(ctx, l.credential)
	if errors.Is(err, auth.ErrUntrustedBundle) && !l.sandbox {
		return fmt.Errorf("%w; with a sandbox token, use --sandbox", err)
	}
	if err != nil {
		return err
	}

	session, err := l.enter(ctx, client, sent)
	if err != nil {
		return err
	}
	if err := l.file.saveIssued(ctx, session); err != nil {
		return err
	}
	return printSession(session)
}

// onlyCredential returns the one credential by which an account's owner gets a code.
func onlyCredential(ctx context.Context, client *auth.Client, account string) (string, error) {
	all, err := client.Credentials(ctx, account)
	if err != nil {
		return "", err
	}
	found, err := otp.OwnersCredentials(all)
	if err != nil {
		return "", err
	}

	if len(found) == 1 {
		return found[0].ID, nil
	}
	for _, c := range found {
		remark(fmt.Sprintf("%s  %s  %s", c.ID, c.Type, c.Nickname))
	}
	return "", errors.New("the account has several credentials that take a code; choose one with --credential")
}

// enter gets the code and logs in. A person at a terminal gets all of its tries.
func (l *login) enter(ctx context.Context, client *auth.Client, sent auth.SentCode) (refresh.Session, error) {
	if l.sandbox {
		session, err := client.LoginWithCode(ctx, sent, auth.SandboxCode)
		if errors.Is(err, auth.ErrWrongCode) {
			err = fmt.Errorf("%w; if this is a production token, log in without --sandbox", err)
		}
		return session, err
	}

	const tries = 3
	terminal := term.IsTerminal(int(os.Stdin.Fd()))
	input := bufio.NewReader(io.LimitReader(os.Stdin, 1<<10))
	remark("a code has been sent to the " + string(sent.Type) + " credential")
	for try := 1; ; {
		if terminal {
			fmt.Fprint(os.Stderr, "Code: ")
		}
		line, err := readCode(ctx, input)
		if err != nil {
			return refresh.Session{}, err
		}

		session, err := client.LoginWithCode(ctx, sent, line)
		if !errors.Is(err, refresh.ErrInvalidInput) { // A typo that never left spends none.
			try++
		}
		if !terminal || try > tries || !errors.Is(err, auth.ErrWrongCode) {
			return session, err
		}
		remark("that code was not accepted; try again")
	}
}

func readCode(ctx context.Context, input *bufio.Reader) (string, error) {
	line, err := wait.For(ctx, func() (string, error) { return input.ReadString('\n') })

	// A code is ASCII, so this undoes the UTF-16 that PowerShell may send.
	line = strings.ToValidUTF8(strings.ReplaceAll(line, "\x00", ""), "")
	if err != nil && line == "" {
		return "", fmt.Errorf("no code was given: %w", err)
	}
	return line, nil
}
