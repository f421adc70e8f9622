# make install    under PREFIX (/usr/local), and under DESTDIR if it is given; make uninstall
# make deb        build/weir_VERSION_ARCHITECTURE.deb

PREFIX ?= /usr/local
SYSCONFDIR ?= $(if $(filter /usr /usr/local,$(PREFIX)),/etc,$(PREFIX)/etc)
INSTALLED = $(DESTDIR)$(PREFIX)
INSTALLED_SETTINGS = $(DESTDIR)$(SYSCONFDIR)
# They keep their places, so that the links between them hold.
DOCUMENTS := README.md $(wildcard docs/*.* docs/*/*) web/ui/openapi.json tools/deploy/haproxy.cfg

.PHONY: install uninstall deb

# Settings that are there already are left alone. They may come to hold passwords.
install: $(BUILD)/weir
	install -D $< "$(INSTALLED)/bin/weir"
	tools/deploy/manual $< "$(SYSCONFDIR)/weir/weir.ini" "$(PREFIX)/share/doc/weir" | \
	    install -Dm644 /dev/stdin "$(INSTALLED)/share/man/man1/weir.1"
	sed 's|@BINDIR@|$(PREFIX)/bin|; s|@SYSCONFDIR@|$(SYSCONFDIR)|' tools/deploy/weir.service | \
	    install -Dm644 /dev/stdin "$(INSTALLED)/lib/systemd/system/weir.service"
	install -Dm644 tools/deploy/weir.sysusers "$(INSTALLED)/lib/sysusers.d/weir.conf"
	install -Dm644 tools/deploy/completion.sh "$(INSTALLED)/share/bash-completion/completions/weir"
	@for file in $(DOCUMENTS); do \
	    install -Dm644 $$file "$(INSTALLED)/share/doc/weir/$$file" || exit 1; done
	test -e "$(INSTALLED_SETTINGS)/weir/weir.ini" || \
	    install -Dm640 tools/deploy/weir.ini "$(INSTALLED_SETTINGS)/weir/weir.ini"
	test -e "$(INSTALLED_SETTINGS)/logrotate.d/weir" || \
	    install -Dm644 tools/deploy/weir.logrotate "$(INSTALLED_SETTINGS)/logrotate.d/weir"

uninstall:
	cd "$(INSTALLED)" && rm -rf bin/weir share/man/man1/weir.1 lib/systemd/system/weir.service \
	    lib/sysusers.d/weir.conf share/bash-completion/completions/weir share/doc/weir

deb: $(BUILD)/weir
	@tools/install-packages deb
	@rm -rf $(BUILD)/deb $(BUILD)/weir_*.deb
	@$(MAKE) -s install PREFIX=/usr SYSCONFDIR=/etc DESTDIR=$(abspath $(BUILD)/deb)
	@tools/deploy/package $(BUILD)/deb $(BUILD)
