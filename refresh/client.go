package refresh

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/gridsession/gridsession/signer"
)

const defaultBaseURL = "https://api.lightspark.com/grid/2025-10-13"

// Config sets up a [Client]. Only the API token is required.
//
// Printing, logging or marshalling a Config hides ClientSecret. Go gives it no
// way to do so under the verbs %p and %w, or in an unexported field of another
// struct: keep the Client there instead, which hides it everywhere.
type Config struct {
	// ClientID and ClientSecret are the Grid API token.
	ClientID, ClientSecret string

	// BaseURL defaults to Grid's own, which serves sandbox and production alike.
	BaseURL string

	// AllowHTTP permits an http:// BaseURL beyond loopback, which sends the
	// API token in the clear.
	AllowHTTP bool

	// HTTPClient, if set, is copied and never modified. The copy follows no redirects.
	HTTPClient *http.Client

	// ClientHeld makes the client's fresh key the new session key. By default
	// Grid makes that key and seals it, a flow that Grid has deprecated.
	ClientHeld bool

	// NewKey supplies the client key for each challenge, in place of
	// [signer.GenerateKey]. A key from [signer.Wrap] needs ClientHeld.
	NewKey func(ctx context.Context, current Session) (*signer.Key, error)

	// CheckPayload decides what may be signed, in place of [CheckPayload], which
	// it can call. It must check both the activity and that it names clientKey.
	// It sees only a payload that is one JSON object with no duplicate members.
	CheckPayload func(payload []byte, clientKey signer.PublicKey) error

	// Logger gets a line at Debug for each failed request, at Info for each new
	// session and at Warn for each failure of a Keeper. It gets no stamp, key or
	// credential. Nil is silent.
	Logger *slog.Logger
}

// LogValue logs c without its secret.
func (c Config) LogValue() slog.Value {
	return slog.GroupValue(slog.String("baseURL", c.safeURL()), slog.Bool("clientHeld", c.ClientHeld))
}

// Format prints c without its secret.
func (c Config) Format(f fmt.State, _ rune) {
	_, _ = io.WriteString(f, "refresh.Config"+c.LogValue().String())
}

// MarshalJSON writes c without its secret. It is for logs, not for storage.
func (c Config) MarshalJSON() ([]byte, error) { return json.Marshal(fmt.Sprint(c)) }

// safeURL hides a URL that may have the secret in it.
func (c Config) safeURL() string {
	if strings.ContainsAny(c.BaseURL, "@?#") {
		return "[redacted]"
	}
	return cmp.Or(c.BaseURL, defaultBaseURL)
}

// Client calls Grid. It is safe for concurrent use, and meant to be shared.
type Client struct {
	baseURL    string
	http       *http.Client
	clientHeld bool
	newKey     func(context.Context, Session) (*signer.Key, error)
	check      func([]byte, signer.PublicKey) error
	log        *slog.Logger
	clock      *clock

	// token is a closure so that fmt cannot reach the secret by reflection.
	token func() (secret, basic string)
}

// defaultTransport is net/http's, except that it keeps enough idle connections
// for a busy service. The usual two a host would be opened and closed all day.
var defaultTransport = &http.Transport{
	Proxy:               http.ProxyFromEnvironment,
	ForceAttemptHTTP2:   true,
	MaxIdleConnsPerHost: 256,
	IdleConnTimeout:     90 * time.Second,
	TLSHandshakeTimeout: 10 * time.Second,
	// Without pings, a retry would go down the same dead HTTP/2 connection.
	HTTP2: &http.HTTP2Config{SendPingTimeout: 10 * time.Second, PingTimeout: 5 * time.Second},
}

// NewClient checks cfg and returns a client. It does not call Grid.
func NewClient(cfg Config) (*Client, error) {
	if cfg.ClientID == "" || cfg.ClientSecret == "" {
		return nil, errors.New("refresh: Config needs both ClientID and ClientSecret")
	}
	if token := cfg.ClientID + cfg.ClientSecret; token != printable(token) || strings.Contains(cfg.ClientID, ":") {
		return nil, errors.New("refresh: the API token has a line break or other control character in it, or a colon in its id")
	}
	baseURL, err := checkBaseURL(cmp.Or(cfg.BaseURL, defaultBaseURL), cfg.AllowHTTP)
	if err != nil {
		return nil, fmt.Errorf("refresh: the base URL %w", err)
	}
	httpClient := *cmp.Or(cfg.HTTPClient, &http.Client{Transport: defaultTransport})
	httpClient.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

	secret, basic := cfg.ClientSecret, base64.StdEncoding.EncodeToString([]byte(cfg.ClientID+":"+cfg.ClientSecret))
	return &Client{
		baseURL:    baseURL,
		http:       &httpClient,
		clientHeld: cfg.ClientHeld,
		newKey:     cfg.NewKey,
		check:      cfg.CheckPayload,
		log:        cmp.Or(cfg.Logger, slog.New(slog.DiscardHandler)),
		clock:      newClock(),
		token:      func() (string, string) { return secret, basic },
	}, nil
}

// checkBaseURL returns the URL with one trailing slash. Its errors do not quote
// the URL, which may hold a password.
func checkBaseURL(raw string, allowHTTP bool) (string, error) {
	u, err := url.Parse(raw)
	switch {
	case err != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http":
		return "", errors.New("is not an absolute http or https URL")
	case u.User != nil || strings.ContainsAny(raw, "?#"):
		return "", errors.New("must not have credentials, a query or a fragment")
	}
	ip, _ := netip.ParseAddr(u.Hostname())
	if u.Scheme == "http" && !allowHTTP && !ip.IsLoopback() && !strings.EqualFold(u.Hostname(), "localhost") {
		return "", errors.New("is plain http to a host other than loopback; use https, or set Config.AllowHTTP")
	}
	return strings.TrimRight(raw, "/") + "/", nil
}
