KAMAILIO := $(CACHE)/kamailio

.PHONY: bench

bench: lab $(KAMAILIO) ## measure beside the baselines; BENCH=-help lists the flags
	$(NEED) redis-server sip-tester sqlite3
	@go build -o bin/bench ./internal/tools/bench && exec bin/bench -kamailio $(KAMAILIO) $(BENCH)

# Installing the packages would start a SIP server.
$(KAMAILIO):
	@echo "Unpacking Debian's kamailio and kamailio-sqlite-modules into $@"
	@rm -rf $@.part && mkdir -p $@.part
	@cd $@.part && apt-get download -qq kamailio kamailio-sqlite-modules && \
		for package in *.deb; do dpkg-deb -x "$$package" . && rm "$$package" || exit; done
	@mv $@.part $@
