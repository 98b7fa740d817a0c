# Installing and packaging. The Makefile includes this; docs/install.md explains it.

PREFIX ?= /usr/local
# SHIM=no leaves out the library for PRI spans, and with it the need for a C compiler.
SHIM ?= yes
ifndef VERSION
VERSION := $(shell packaging/version)
endif

RELEASE ?= bin/release
DIST ?= dist
MAINTAINER ?= pum-sidecar
NFPM_VERSION := v2.48.0
NFPM := $(CACHE)/nfpm-$(NFPM_VERSION)/nfpm
SHIM_SOURCE := connectors/asterisk/pri/shim
GO_ARCH = $(shell go env GOARCH)
TARBALL = pum-sidecar-$(VERSION)-linux-$(GO_ARCH)

# What is built has real prerequisites, so that `sudo make install` after `make release` needs no Go.
RELEASE_SOURCES := go.mod go.sum $(shell find cmd connectors internal plugins qsig roles state \
	-name testdata -prune -o -type f ! -name '*_test.go' -print)

.PHONY: release install uninstall package test-package always

release: $(RELEASE)/pum-sidecar $(if $(filter no,$(SHIM)),,$(RELEASE)/libpum-pri.so) ## build what install installs

$(RELEASE)/version: always
	@mkdir -p $(@D)
	@[ "$$(cat $@ 2>/dev/null)" = '$(VERSION)' ] || echo '$(VERSION)' > $@

$(RELEASE)/pum-sidecar: $(RELEASE)/version $(RELEASE_SOURCES)
	CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X main.version=$(VERSION)' -o $@.new ./cmd/pum-sidecar
	for shell in bash zsh fish; do $@.new completion $$shell > $(@D)/completion.$$shell || exit; done
	packaging/licences > $(@D)/licences
	mv $@.new $@

$(RELEASE)/libpum-pri.so: $(wildcard $(SHIM_SOURCE)/*.[ch])
	$(NEED) gcc libc6-dev libpri-dev
	@mkdir -p $(@D)
	$(MAKE) -C $(SHIM_SOURCE) OUT='$(abspath $@)'

install: release ## install under PREFIX (/usr/local), within DESTDIR
	@packaging/files install '$(DESTDIR)' '$(PREFIX)' '$(RELEASE)' '$(SHIM)'

uninstall: ## undo install, but keep the configuration and the data
	@packaging/files uninstall '$(DESTDIR)' '$(PREFIX)'

package: release $(NFPM) ## build a .deb and a tarball in dist/
	rm -rf $(RELEASE)/root
	mkdir -p $(DIST)
	packaging/files install $(RELEASE)/root/deb /usr $(RELEASE) $(SHIM)
	packaging/files install $(RELEASE)/root/tar /usr/local $(RELEASE) $(SHIM)
	ROOT=$(RELEASE)/root/deb VERSION='$(VERSION)' ARCH=$(GO_ARCH) MAINTAINER='$(MAINTAINER)' \
		$(NFPM) package --config packaging/nfpm.yaml --packager deb --target $(DIST)
	tar -C $(RELEASE)/root/tar/usr --owner=0 --group=0 --sort=name --transform 's,^local,$(TARBALL),' -czf $(DIST)/$(TARBALL).tar.gz local

$(NFPM):
	@echo "Building nfpm $(NFPM_VERSION) into $(@D), which takes a minute or two"
	CGO_ENABLED=0 GOBIN=$(@D) go install github.com/goreleaser/nfpm/v2/cmd/nfpm@$(NFPM_VERSION)

test-package: lab release $(NFPM) ## as root: install each way in a mount namespace, and route a call
	$(NEED) git systemd util-linux mount
	$(GO_TEST) -tags package ./packaging
