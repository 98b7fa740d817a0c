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
        connectors-stand-alone:
          files: ["**/connectors/**", "!$test"]
          deny:
            - pkg: github.com/pum-sidecar/pum-sidecar/internal
              desc: a connector knows only the contract in package connectors
        what-ships-imports-no-test-code:
          files: ["$all", "!**/internal/testing/**", "!**/internal/e2e/**", "!**/internal/tools/**", "!$test"]
          deny:
            - pkg: github.com/pum-sidecar/pum-sidecar/internal/testing
              desc: it is only for tests and development
            - pkg: github.com/pum-sidecar/pum-sidecar/internal/e2e
              desc: it is only for tests and development
            - pkg: github.com/pum-sidecar/pum-sidecar/internal/tools
              desc: it is only for tests and development
        # The order within internal/, from the top: admin/doctor, admin/adopt, daemon/node, the rest of admin,
        # observe, the rest of daemon, pbx, and last index, memstore and wait. Each rule bars what lies above its files.
        node-is-below-adopt:
          files: ["**/internal/daemon/node/**", "!$test"]
          deny:
            - pkg: github.com/pum-sidecar/pum-sidecar/internal/admin/adopt
              desc: imports point down the table in docs/architecture.md
        admin-is-below-the-node:
          files: ["**/internal/admin/**", "!**/internal/admin/adopt/**", "!**/internal/admin/doctor/**", "!$test"]
          deny:
            - pkg: github.com/pum-sidecar/pum-sidecar/internal/admin/adopt
              desc: imports point down the table in docs/architecture.md
            - pkg: github.com/pum-sidecar/pum-sidecar/internal/daemon/node
              desc: imports point down the table in docs/architecture.md
        observe-is-below-admin:
          files: ["**/internal/observe/**", "!$test"]
          deny:
            - pkg: github.com/pum-sidecar/pum-sidecar/internal/admin
              desc: imports point down the table in docs/architecture.md
            - pkg: github.com/pum-sidecar/pum-sidecar/internal/daemon/node
              desc: imports point down the table in docs/architecture.md
        parts-of-the-daemon-are-below-observe:
          files: ["**/internal/daemon/**", "!**/internal/daemon/node/**", "!$test"]
          deny:
            - pkg: github.com/pum-sidecar/pum-sidecar/internal/admin
              desc: imports point down the table in docs/architecture.md
            - pkg: github.com/pum-sidecar/pum-sidecar/internal/daemon/node
              desc: imports point down the table in docs/architecture.md
            - pkg: github.com/pum-sidecar/pum-sidecar/internal/observe
              desc: imports point down the table in docs/architecture.md
        pbx-is-below-the-daemon:
          files: ["**/internal/pbx/**", "!$test"]
          deny:
            - pkg: github.com/pum-sidecar/pum-sidecar/internal/admin
              desc: imports point down the table in docs/architecture.md
            - pkg: github.com/pum-sidecar/pum-sidecar/internal/daemon
              desc: imports point down the table in docs/architecture.md
            - pkg: github.com/pum-sidecar/pum-sidecar/internal/observe
              desc: imports point down the table in docs/architecture.md
        pbx-knows-no-particular-switch:
          files: ["**/internal/pbx/**", "!$test"]
          deny:
            - pkg: github.com/pum-sidecar/pum-sidecar/connectors/asterisk
              desc: it sees switches through the contract
            - pkg: github.com/pum-sidecar/pum-sidecar/connectors/freeswitch
              desc: it sees switches through the contract
        leaves-import-nothing-internal:
          files: ["**/internal/memstore/**", "**/internal/wait/**", "!$test"]
          deny:
            - pkg: github.com/pum-sidecar/pum-sidecar/internal
              desc: imports point down the table in docs/architecture.md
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
