# `make help` lists the targets. Each installs the Debian packages that it needs, and says so.

PREFIX ?= /usr/local
CACHE := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/pum-sidecar
LINT_VERSION := v2.15.0
LINT := $(CACHE)/golangci-lint-$(LINT_VERSION)/golangci-lint
NEED := @scripts/install-packages

# The tests run other programs, which go's cache of results does not see.
GO_TEST := go test -count=1 -timeout 20m
# The lab runs this binary, instead of building one for each package.
export PUM_LAB_BINARY := $(CURDIR)/bin/pum-sidecar

.PHONY: help build run demo lab test test-tools test-asterisk lint

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  %-16s %s\n", $$1, $$2 }' Makefile

build: ## build bin/pum-sidecar
	CGO_ENABLED=0 go build -o bin/pum-sidecar ./cmd/pum-sidecar

lab: build
	$(NEED) debootstrap debian-archive-keyring
	@go run ./internal/lab/cmd/prepare

run: lab ## start two sites, walk a user between them, and stay up
	@go build -o bin/demo ./internal/lab/cmd/demo && exec bin/demo -stay

demo: lab ## the same walk, with an exit status
	@go build -o bin/demo ./internal/lab/cmd/demo && exec bin/demo

test-tools: lab
	$(NEED) redis-server tshark

test: test-tools ## run the tests
	$(GO_TEST) ./...

test-asterisk: test-tools ## run the desk scenarios on Asterisk 22 and 16
	PUM_LAB_ASTERISK=22 $(GO_TEST) ./connectors/asterisk ./internal/scenario
	PUM_LAB_ASTERISK=16 $(GO_TEST) ./connectors/asterisk ./internal/scenario

lint: $(LINT) ## run golangci-lint, go vet and shellcheck
	$(NEED) shellcheck
	$(LINT) run ./...
	go vet ./...
	git grep -lE '^#!/(usr/)?bin/(env )?(ba)?sh' -- ':!*.md' ':!*.go' ':!*.txtar' | xargs shellcheck

$(LINT):
	@echo "Building golangci-lint $(LINT_VERSION) into $(@D), which takes a few minutes"
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
