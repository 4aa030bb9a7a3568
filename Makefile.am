# Each folder lists its own sources and unit tests in a Makefile.inc.

AM_CPPFLAGS = -D_GNU_SOURCE -DSYSCONFDIR='"$(sysconfdir)"' -I$(srcdir)/src -Isrc \
	$(EVENT_CFLAGS) $(CURL_CFLAGS) $(OPENSSL_CFLAGS) $(NGHTTP2_CFLAGS) $(INIH_CFLAGS) \
	$(XXHASH_CFLAGS) $(JANSSON_CFLAGS) $(SYSTEMD_CFLAGS) $(COMPRESSION_CFLAGS) $(GSL_CFLAGS) \
	$(PCRE2_CFLAGS) $(HIREDIS_CFLAGS) $(LLHTTP_CFLAGS) $(CMOCKA_CFLAGS)
AM_CFLAGS = -std=gnu11 -pthread -fPIE $(HARDENING) -Wall -Wextra -Wshadow -Wformat=2 \
	-Wstrict-prototypes -Wmissing-prototypes $(WERROR)
AM_LDFLAGS = -pie -Wl,--as-needed -Wl,-z,relro,-z,now,-z,noexecstack
ARFLAGS = cr

# Upper layers first, so that a call up the layers fails to link.
DAEMON_LIBS = libadmin.a libfrontend.a libproxy.a libstats.a libfleet.a liborigin.a libstore.a \
	librfc9111.a libconfig.a libpolicy.a libhttp.a libnet.a libbase.a $(LLHTTP_ARCHIVE) \
	$(LLHTTP_LIBS) $(EVENT_LIBS) $(CURL_LIBS) $(NGHTTP2_LIBS) $(OPENSSL_LIBS) $(INIH_LIBS) \
	$(XXHASH_LIBS) $(JANSSON_LIBS) $(SYSTEMD_LIBS) $(PCRE2_LIBS) $(HIREDIS_LIBS) -lm
SIM_LIBS = libmodel.a libsim.a libstats.a librfc9111.a libconfig.a libpolicy.a libhttp.a libbase.a \
	$(LLHTTP_ARCHIVE) $(LLHTTP_LIBS) $(EVENT_LIBS) $(CURL_LIBS) $(INIH_LIBS) $(XXHASH_LIBS) \
	$(JANSSON_LIBS) $(PCRE2_LIBS) $(COMPRESSION_LIBS) $(GSL_LIBS) -lm

# The default, for unit tests; each program names its own.
LDADD = libmodel.a libsim.a $(DAEMON_LIBS) $(COMPRESSION_LIBS) $(GSL_LIBS) $(CMOCKA_LIBS)

bin_PROGRAMS =
sbin_PROGRAMS =
check_PROGRAMS =
noinst_PROGRAMS =
EXTRA_PROGRAMS =
noinst_LIBRARIES =
BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST = .ci .clang-format .clang-tidy .flake8 README.md conf debian docs systemd tools \
	tests/conftest.py tests/pytest.ini tests/scenarios tests/sim
TESTS = $(check_PROGRAMS)

if COMPILE_LLHTTP
LLHTTP_ARCHIVE = libllhttp.a
noinst_LIBRARIES += libllhttp.a
nodist_libllhttp_a_SOURCES = llhttp/llhttp.c llhttp/api.c llhttp/http.c
libllhttp_a_CFLAGS = -w -fPIE $(HARDENING)
CLEANFILES += $(nodist_libllhttp_a_SOURCES)
$(nodist_libllhttp_a_SOURCES):
	$(AM_V_GEN)$(MKDIR_P) llhttp && cp $(llhttp_sources)/$(@F) $@
endif

include src/base/Makefile.inc
include src/http/Makefile.inc
include src/net/Makefile.inc
include src/policy/Makefile.inc
include src/config/Makefile.inc
include src/rfc9111/Makefile.inc
include src/store/Makefile.inc
include src/origin/Makefile.inc
include src/fleet/Makefile.inc
include src/stats/Makefile.inc
include src/proxy/Makefile.inc
include src/frontend/Makefile.inc
include src/admin/Makefile.inc
include src/daemon/Makefile.inc
include src/ctl/Makefile.inc
include src/sim/Makefile.inc
include src/sim/model/Makefile.inc
include tests/chaos/Makefile.inc
include tests/faults/Makefile.inc
include tests/fuzz/Makefile.inc

# The manual's list of keys comes from the table in src/config/keys.c.
dist_man_MANS = docs/man/ttlproxy.8 docs/man/ttlproxyctl.1 docs/man/ttlproxy-sim.1
nodist_man_MANS = ttlproxy.conf.5
CLEANFILES += ttlproxy.conf.5

ttlproxy.conf.5: docs/man/ttlproxy.conf.5.in config-reference$(EXEEXT)
	$(AM_V_GEN)./config-reference man >$@.keys && \
	$(SED) -e '/^@KEYS@$$/{r $@.keys' -e 'd;}' $(srcdir)/docs/man/$@.in >$@ && rm $@.keys

update-configuration-page: config-reference$(EXEEXT)
	$(SED) '/^<!-- From here on, generated/q' $(srcdir)/docs/configuration.md >configuration.tmp
	./config-reference markdown >>configuration.tmp
	mv configuration.tmp $(srcdir)/docs/configuration.md

# The units are written with the Debian package's paths; an installation gets its own.
units = ttlproxy.service ttlproxy.socket ttlproxy-https.socket
examples = $$(cd $(srcdir)/conf && find * -type f)
installed_conf = $(DESTDIR)$(sysconfdir)/ttlproxy/ttlproxy.conf

install-data-local:
	$(MKDIR_P) "$(DESTDIR)$(systemdsystemunitdir)" "$(DESTDIR)$(sysconfdir)/ttlproxy"
	for unit in $(units); do \
		target="$(DESTDIR)$(systemdsystemunitdir)/$$unit"; \
		$(SED) -e 's|=/usr/sbin/|=$(sbindir)/|' -e 's| /etc/| $(sysconfdir)/|' \
			$(srcdir)/systemd/$$unit >"$$target" && chmod 644 "$$target" || exit 1; \
	done
	for file in $(examples); do \
		$(install_sh_DATA) $(srcdir)/conf/$$file "$(DESTDIR)$(pkgdatadir)/$$file" || exit 1; \
	done
	test -e "$(installed_conf)" || $(INSTALL_DATA) $(srcdir)/conf/ttlproxy.conf "$(installed_conf)"

# A configuration that was edited stays.
uninstall-local:
	for unit in $(units); do rm -f "$(DESTDIR)$(systemdsystemunitdir)/$$unit"; done
	for file in $(examples); do rm -f "$(DESTDIR)$(pkgdatadir)/$$file"; done
	if cmp -s $(srcdir)/conf/ttlproxy.conf "$(installed_conf)"; then rm "$(installed_conf)"; fi

dist-hook:
	find "$(distdir)" -depth -type d -name __pycache__ -exec rm -r {} +

DISTCLEANFILES = config.record

tidy: $(BUILT_SOURCES)
	find $(srcdir)/src $(srcdir)/tests $(srcdir)/tools -name '*.c' | xargs -P "$$(nproc)" -I {} \
		clang-tidy --quiet {} -- -std=gnu11 $(DEFS) $(AM_CPPFLAGS) $(CPPFLAGS)

.PHONY: tidy update-configuration-page
