# `make help` lists the targets. Each installs the Debian packages that it needs, and says so.

CACHE := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/pum-sidecar
LINT_VERSION := v2.15.0
LINT := $(CACHE)/golangci-lint-$(LINT_VERSION)/golangci-lint
NEED := @scripts/install-packages
ALL_TAGS := dahdi,faults,freeswitch,package
TOOLS := $(CACHE)/tools
export PATH := $(PATH):$(TOOLS)
export CGO_ENABLED ?= 0

# The tests run other programs, which go's cache of results does not see.
GO_TEST := go test -count=1 -timeout 20m
# The lab runs this binary, instead of building one for each package.
export PUM_LAB_BINARY := $(CURDIR)/bin/pum-sidecar

.PHONY: help build run demo lab lint test test-asterisk test-freeswitch test-libpri test-dahdi test-faults test-plugins

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  %-16s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

build: ## build bin/pum-sidecar
	go build -o bin/pum-sidecar ./cmd/pum-sidecar

lab: build
	$(NEED) debootstrap debian-archive-keyring
	@go run ./internal/tools/prepare

run: lab ## adopt two ordinary offices, walk a user between them, and stay up
	@go build -o bin/demo ./internal/tools/demo && exec bin/demo -stay

demo: lab ## the same walk, with an exit status
	@go build -o bin/demo ./internal/tools/demo && exec bin/demo

# FreeSWITCH is not in Debian, so its tests run where it is on PATH.
FREESWITCH_TAG := $(if $(shell command -v freeswitch),freeswitch)

# These place many calls against the dialplan's one-second deadline, so each gets the cores to itself.
CALL_TESTS := connectors/freeswitch internal/e2e/faults internal/e2e/freepbx internal/e2e/offices internal/e2e/scenario

test: lab $(TOOLS)/promtool ## run the tests
	$(NEED) redis-server tshark slapd chromium gcc libc6-dev libpri-dev
	$(GO_TEST) -tags '$(FREESWITCH_TAG)' $$(go list ./... | grep -v $(CALL_TESTS:%=-e '/%$$'))
	$(GO_TEST) -tags '$(FREESWITCH_TAG)' -p 1 $(filter-out %/offices,$(CALL_TESTS:%=./%))
	$(GO_TEST) ./internal/e2e/offices
	@$(if $(FREESWITCH_TAG),:,echo "There is no freeswitch on PATH, so only its recorded dialogues were tested.")

test-asterisk: lab ## run the desk scenarios and the offices' features on Asterisk 22 and 16
	$(NEED) redis-server tshark
	PUM_LAB_ASTERISK=22 $(GO_TEST) ./connectors/asterisk ./internal/e2e/scenario ./internal/e2e/freepbx
	PUM_LAB_ASTERISK=16 $(GO_TEST) ./connectors/asterisk ./internal/e2e/scenario ./internal/e2e/freepbx
	PUM_LAB_ASTERISK=22 $(GO_TEST) ./internal/e2e/offices -every-seating
	PUM_LAB_ASTERISK=16 $(GO_TEST) ./internal/e2e/offices -every-seating

test-freeswitch: lab ## run them on the freeswitch on PATH, and on mixed networks
	$(NEED) redis-server tshark postgresql
	$(GO_TEST) -tags freeswitch ./connectors/freeswitch/...
	$(GO_TEST) -tags freeswitch -run 'TestFreeSWITCH|TestHomeOn' ./internal/e2e/scenario
	$(GO_TEST) -tags freeswitch -run 'TestFreeSWITCH|TestHomeOn' ./internal/e2e/offices -every-seating
	$(GO_TEST) -tags freeswitch -run 'OnFreeSWITCH|TestFusionPBX' ./internal/admin/setup ./internal/admin/adopt

test-libpri: ## run the shim in real libpri
	$(NEED) tshark gcc libc6-dev libpri-dev
	$(GO_TEST) ./connectors/asterisk/pri

test-dahdi: ## as root: run real Asterisk on DAHDI loop spans in qemu
	$(NEED) debootstrap debian-archive-keyring qemu-system-x86 cpio gcc libc6-dev libpri-dev
	$(GO_TEST) -timeout 40m -tags dahdi -v -run '^TestDAHDI$$' ./connectors/asterisk/pri

test-faults: lab ## inject faults into nodes, Redis and Asterisk under traffic
	$(NEED) redis-server
	$(GO_TEST) -tags faults -v ./internal/e2e/faults

test-plugins: lab ## run the plugins as real processes
	$(NEED) slapd
	$(GO_TEST) ./plugins/... ./internal/daemon/pluginhost ./examples/plugins/...

# Installing the package would start a Prometheus server.
$(TOOLS)/promtool:
	@scripts/unpack-program prometheus promtool $(@D)

lint: $(LINT) ## run golangci-lint, go vet, shellcheck and luacheck
	$(NEED) shellcheck lua-check
	$(LINT) run --build-tags $(ALL_TAGS) ./...
	go vet -tags $(ALL_TAGS) ./...
	git grep -lE '^#!/(usr/)?bin/(env )?(ba)?sh' -- ':!*.md' ':!*.go' ':!*.txtar' | xargs shellcheck
	git ls-files '*.lua' | xargs luacheck --quiet --std min --read-globals redis KEYS ARGV unpack --globals freeswitch --

$(LINT):
	@echo "Building golangci-lint $(LINT_VERSION) into $(@D), which takes a few minutes"
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)

include packaging/package.mk
include internal/tools/bench/bench.mk
