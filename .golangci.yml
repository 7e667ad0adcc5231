version: "2"

linters:
  default: standard
  enable:
    - asciicheck
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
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
    # Each floor may import only those below it. docs/background/architecture.md draws them.
    depguard:
      rules:
        product:
          files: ["$all", "!$test", "!**/internal/dev/**"]
          deny: [{pkg: authflow/internal/dev, desc: nothing there is in the binary}]
        jwx:
          files: ["$all", "!${config-path}/crypto/**", "!**/internal/dev/**"]
          deny: [{pkg: github.com/lestrrat-go/jwx, desc: only package crypto knows jwx}]
        surfaces:
          files: ["${config-path}/handlers/**", "!$test"]
          deny:
            - {pkg: authflow/handlers/admin$, desc: surfaces do not import each other}
            - {pkg: authflow/handlers/challenge$, desc: surfaces do not import each other}
            - {pkg: authflow/handlers/console$, desc: surfaces do not import each other}
            - {pkg: authflow/handlers/factors$, desc: surfaces do not import each other}
            - {pkg: authflow/handlers/flowapi$, desc: surfaces do not import each other}
            - {pkg: authflow/handlers/oidc$, desc: surfaces do not import each other}
            - {pkg: authflow/handlers/openapi$, desc: surfaces do not import each other}
            - {pkg: authflow/handlers/pages$, desc: surfaces do not import each other}
            - {pkg: authflow/handlers/token$, desc: surfaces do not import each other}
        below-cli:
          files: ["!$test", "!**/internal/dev/**", "**/internal/config/**", "${config-path}/handlers/**", "**/internal/tenant/**", "**/internal/account/**", "**/internal/transfer/**", "${config-path}/flow/**", "**/internal/access/**", "**/internal/oauth/**", "**/internal/session/**", "**/internal/process/**", "**/internal/outbound/**", "**/internal/wire/**", "**/internal/text/**", "${config-path}/crypto/**", "${config-path}/store/**", "**/internal/base/**"]
          deny: [{pkg: authflow/internal/cli, desc: imports point down}]
        below-config:
          files: ["!$test", "!**/internal/dev/**", "${config-path}/handlers/**", "**/internal/tenant/**", "**/internal/account/**", "**/internal/transfer/**", "${config-path}/flow/**", "**/internal/access/**", "**/internal/oauth/**", "**/internal/session/**", "**/internal/process/**", "**/internal/outbound/**", "**/internal/wire/**", "**/internal/text/**", "${config-path}/crypto/**", "${config-path}/store/**", "**/internal/base/**"]
          deny: [{pkg: authflow/internal/config, desc: imports point down}]
        below-handlers:
          files: ["!$test", "!**/internal/dev/**", "**/internal/tenant/**", "**/internal/account/**", "**/internal/transfer/**", "${config-path}/flow/**", "**/internal/access/**", "**/internal/oauth/**", "**/internal/session/**", "**/internal/process/**", "**/internal/outbound/**", "**/internal/wire/**", "**/internal/text/**", "${config-path}/crypto/**", "${config-path}/store/**", "**/internal/base/**"]
          deny: [{pkg: authflow/handlers, desc: imports point down}]
        below-tenant:
          files: ["!$test", "!**/internal/dev/**", "**/internal/account/**", "**/internal/transfer/**", "${config-path}/flow/**", "**/internal/access/**", "**/internal/oauth/**", "**/internal/session/**", "**/internal/process/**", "**/internal/outbound/**", "**/internal/wire/**", "**/internal/text/**", "${config-path}/crypto/**", "${config-path}/store/**", "**/internal/base/**"]
          deny: [{pkg: authflow/internal/tenant, desc: imports point down}]
        below-account:
          files: ["!$test", "!**/internal/dev/**", "${config-path}/flow/**", "**/internal/access/**", "**/internal/oauth/**", "**/internal/session/**", "**/internal/process/**", "**/internal/outbound/**", "**/internal/wire/**", "**/internal/text/**", "${config-path}/crypto/**", "${config-path}/store/**", "**/internal/base/**"]
          deny: [{pkg: authflow/internal/account, desc: imports point down}, {pkg: authflow/internal/transfer, desc: imports point down}]
        below-flow:
          files: ["!$test", "!**/internal/dev/**", "**/internal/access/**", "**/internal/oauth/**", "**/internal/session/**", "**/internal/process/**", "**/internal/outbound/**", "**/internal/wire/**", "**/internal/text/**", "${config-path}/crypto/**", "${config-path}/store/**", "**/internal/base/**"]
          deny: [{pkg: authflow/flow, desc: imports point down}]
        below-access:
          files: ["!$test", "!**/internal/dev/**", "**/internal/oauth/**", "**/internal/session/**", "**/internal/process/**", "**/internal/outbound/**", "**/internal/wire/**", "**/internal/text/**", "${config-path}/crypto/**", "${config-path}/store/**", "**/internal/base/**"]
          deny: [{pkg: authflow/internal/access, desc: imports point down}]
        below-oauth:
          files: ["!$test", "!**/internal/dev/**", "**/internal/session/**", "**/internal/process/**", "**/internal/outbound/**", "**/internal/wire/**", "**/internal/text/**", "${config-path}/crypto/**", "${config-path}/store/**", "**/internal/base/**"]
          deny: [{pkg: authflow/internal/oauth, desc: imports point down}]
        below-session:
          files: ["!$test", "!**/internal/dev/**", "**/internal/process/**", "**/internal/outbound/**", "**/internal/wire/**", "**/internal/text/**", "${config-path}/crypto/**", "${config-path}/store/**", "**/internal/base/**"]
          deny: [{pkg: authflow/internal/session, desc: imports point down}]
        below-process:
          files: ["!$test", "!**/internal/dev/**", "**/internal/outbound/**", "**/internal/wire/**", "**/internal/text/**", "${config-path}/crypto/**", "${config-path}/store/**", "**/internal/base/**"]
          deny: [{pkg: authflow/internal/process, desc: imports point down}]
        below-outbound:
          files: ["!$test", "!**/internal/dev/**", "**/internal/wire/**", "**/internal/text/**", "${config-path}/crypto/**", "${config-path}/store/**", "**/internal/base/**"]
          deny: [{pkg: authflow/internal/outbound, desc: imports point down}]
        below-wire:
          files: ["!$test", "!**/internal/dev/**", "**/internal/text/**", "${config-path}/crypto/**", "${config-path}/store/**", "**/internal/base/**"]
          deny: [{pkg: authflow/internal/wire, desc: imports point down}]
        below-text:
          files: ["!$test", "!**/internal/dev/**", "${config-path}/crypto/**", "${config-path}/store/**", "**/internal/base/**"]
          deny: [{pkg: authflow/internal/text, desc: imports point down}]
        below-crypto-and-store:
          files: ["!$test", "!**/internal/dev/**", "**/internal/base/**"]
          deny: [{pkg: authflow/crypto, desc: imports point down}, {pkg: authflow/store, desc: imports point down}]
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
