package main

import (
	"context"
	"flag"
	"fmt"
	"runtime"
	"runtime/debug"
)

var versionCommand = command{
	name:    "version",
	summary: "Print the version of this build.",
	example: "gridsession version",
	setup:   func(*flag.FlagSet) func(context.Context) error { return version },
}

func version(context.Context) error {
	_, err := fmt.Println(buildVersion())
	return err
}

func buildVersion() string {
	module := "(unknown)"
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		module = info.Main.Version
	}
	return fmt.Sprintf("gridsession %s %s %s/%s", module, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
