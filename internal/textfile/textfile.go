// Package textfile reads text files as editors and shells save them.
package textfile

import (
	"fmt"
	"io"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Read returns the bytes of the file at path, and refuses a file of more than
// limit bytes without reading the rest.
func Read(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path) //nolint:gosec // Reading the file that the caller names is the job.
	if err != nil {
		return nil, err
	}
	defer f.Close() //nolint:errcheck // Opened for reading only.
	data, err := io.ReadAll(io.LimitReader(f, limit+1))
	if err != nil {
		return nil, err
	}
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("%s is larger than the limit of %d KiB", path, limit>>10)
	}
	return data, nil
}

// UTF8 removes a byte-order mark and converts UTF-16, which Windows PowerShell
// writes by default. The text must start with an ASCII character for UTF-16
// without a mark to be recognised. Other data is returned as it is.
func UTF8(data []byte) []byte {
	var unmarked transform.Transformer = transform.Nop
	if len(data) >= 2 && (data[0] == 0) != (data[1] == 0) {
		unmarked = unicode.UTF16(data[0] != 0, unicode.IgnoreBOM).NewDecoder()
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(unmarked), data)
	if err != nil {
		return data // The caller's parser says what is wrong with it.
	}
	return text
}

// NewReader is [UTF8] for a stream, in which UTF-16 needs its byte-order mark.
func NewReader(r io.Reader) io.Reader {
	return transform.NewReader(r, unicode.BOMOverride(transform.Nop))
}
