version: "2"

linters:
  default: standard
  enable:
    - asciicheck
    - bidichk
    - bodyclose
    - copyloopvar
    - durationcheck
    - errname
    - errorlint
    - gocheckcompilerdirectives
    - gocritic
    - gosec
    - intrange
    - makezero
    - nilnesserr
    - nolintlint
    - predeclared
    - reassign
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
    rules:
      # Tests hold made-up secrets, start programs and read the files that they wrote.
      - path: (_test\.go|^internal/dev/testkit/.*)$
        linters: [gosec, bodyclose]
      # The operator names the files that the program reads.
      - linters: [gosec]
        text: "G304:"
      # It goes by names alone, and here half of them say "token" or "password".
      - linters: [gosec]
        text: "G101:"

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes: [authflow]
