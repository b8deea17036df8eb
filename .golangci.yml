version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - errorlint
    - gocritic
    - misspell
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
  settings:
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    misspell:
      ignore-rules: [probabilites, mosquitto] # the tests' misspelt field, and the broker
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # What was only read has nothing to lose by closing. Writers check their Close.
      - linters: [errcheck]
        source: '^\s*defer .*\.(Close|RemoveAll)\(.*\)$'

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/monro/monro]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
