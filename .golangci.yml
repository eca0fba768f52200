version: "2"
run:
  build-tags: [interop, soak]
linters:
  default: standard
  enable:
    - bodyclose
    - errorlint
    - exhaustive
    - gocritic
    - gosec
    - misspell
    - nilerr
    - noctx
    - nolintlint
    - revive
    - unconvert
    - unparam
  settings:
    errcheck:
      # Closing what was only read, and removing a temporary directory.
      exclude-functions: ["(io.ReadCloser).Close", "(io.Closer).Close", "os.RemoveAll"]
    exhaustive:
      default-signifies-exhaustive: true
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # Tests use seeded random numbers, made-up credentials and temporary files.
      - path: _test\.go
        linters: [gosec]
      # Reply.JSON is a response in memory, and the generated parsers close it.
      - source: Response\((reply|withoutUnreadable\(reply\))\.JSON\(\)\)
        linters: [bodyclose]
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
