package contract

import "testing"

// Publish makes text the published spec until the test ends.
func Publish(t *testing.T, text string) {
	t.Helper()
	original := published
	published = loadOnce(text)
	t.Cleanup(func() { published = original })
}
