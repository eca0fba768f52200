package grid

import (
	"context"
	"crypto/fips140"
	"errors"
	"fmt"
	"strings"

	"github.com/gridsession/gridsession/internal/wait"
	"github.com/gridsession/gridsession/signer"
)

// NewKey generates a client key, or gets one from the user's NewKey. current is the
// session that the key is to replace, or zero for a login.
func (c *Client) NewKey(ctx context.Context, current Session) (*signer.Key, error) {
	if c.config.NewKey == nil {
		return signer.GenerateKey()
	}

	key, err := wait.For(ctx, func() (*signer.Key, error) { return c.config.NewKey(ctx, current) })
	if err != nil {
		return nil, fmt.Errorf("the new client key: %w", err)
	}
	if key.Public() == (signer.PublicKey{}) {
		return nil, errors.New("Config.NewKey returned no key")
	}
	return key, nil
}

// KeyText returns a client key as a refresh or a login by OIDC first sends it. The
// form chooses the flow. It fails if that flow would end in a sealed key which this
// one cannot open, since Grid would have issued the session by then.
func (c *Client) KeyText(key *signer.Key) (string, error) {
	if !c.config.Sealed {
		return key.Public().Compressed(), nil
	}
	if _, err := key.Export(); err != nil {
		return "", fmt.Errorf("the new client key: %w; leave out Config.Sealed", err)
	}
	return key.Public().Uncompressed(), nil
}

// mayFallBackOnSealed reports whether a key that Grid has refused compressed may be
// sent again uncompressed.
func (c *Client) mayFallBackOnSealed(key *signer.Key) bool {
	if c.config.ClientHeld || c.config.Sealed || fips140.Enforced() {
		return false
	}
	_, err := key.Export() // A key that cannot be exported cannot open a sealed key either.
	return err == nil
}

// uncompressed reports whether a key's text is in SEC1's long form.
func uncompressed(text string) bool { return strings.HasPrefix(text, "04") }
