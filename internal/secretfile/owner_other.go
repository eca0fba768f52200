//go:build !unix

package secretfile

import (
	"io/fs"
	"os"
)

func giveTo(*os.File, fs.FileInfo) {}

// ShareOwner does nothing where a new file takes its directory's permissions.
func ShareOwner(_, _ string) {}
