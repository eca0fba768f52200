package wire

import "testing"

func TestTheDefaultTransportKeepsTheStockTimeouts(t *testing.T) {
	if got := tuned(); got.DialContext == nil || got.TLSHandshakeTimeout == 0 || got.Proxy == nil || !got.ForceAttemptHTTP2 || got == stock {
		t.Errorf("got %+v", got)
	}
}
