version: "2"
run:
  timeout: 10m
  allow-parallel-runners: true
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocognit
    - gocritic
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    gocognit:
      min-complexity: 30
    misspell:
      ignore-rules: [registr]
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      rules:
        imports-point-one-way:
          files: ["**/qsig/**", "**/state/**", "**/roles/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/pum-sidecar/pum-sidecar/internal/index$ # for roles; it knows only state
          deny:
            - pkg: github.com/pum-sidecar/pum-sidecar/connectors
              desc: the lower layers know no switch
            - pkg: github.com/pum-sidecar/pum-sidecar/internal
              desc: the lower layers know no wiring
        index-knows-only-state:
          files: ["**/internal/index/**", "!$test"]
          allow: [$gostd, github.com/pum-sidecar/pum-sidecar/state$]
        metrics-and-audit-know-no-administration:
          files: ["**/internal/observe/metrics/**", "**/internal/daemon/reconcile/**", "!$test"]
          deny:
            - pkg: github.com/pum-sidecar/pum-sidecar/internal/admin
              desc: the node hands them what they need
        roles-know-no-socket:
          files: ["**/roles/**", "!$test"]
          deny:
            - pkg: net
              desc: procedures must run in virtual time
            - pkg: github.com/redis
              desc: procedures see only state.Store
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt, goimports]
