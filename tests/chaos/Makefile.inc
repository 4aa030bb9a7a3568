# Built by `make check`, and run by test_chaos.py and tools/verify/chaos.
chaos_programs = tests/chaos/chaos$(EXEEXT) tests/chaos/planted$(EXEEXT)
EXTRA_PROGRAMS += tests/chaos/chaos tests/chaos/planted
check_DATA = $(chaos_programs)
CLEANFILES += $(chaos_programs)
EXTRA_DIST += tests/chaos/test_chaos.py

tests_chaos_chaos_LDADD = libbase.a $(NGHTTP2_LIBS) $(OPENSSL_LIBS) -lm
tests_chaos_chaos_SOURCES = \
	tests/chaos/checker.c tests/chaos/checker.h \
	tests/chaos/client.c tests/chaos/client.h \
	tests/chaos/http1.c tests/chaos/http2.c tests/chaos/protocols.h \
	tests/chaos/main.c \
	tests/chaos/node.c tests/chaos/node.h \
	tests/chaos/operator.c tests/chaos/operator.h \
	tests/chaos/origin.c tests/chaos/origin.h \
	tests/chaos/tally.c tests/chaos/tally.h \
	tests/chaos/trial.h \
	tests/chaos/wire.c tests/chaos/wire.h \
	tests/chaos/world.c tests/chaos/world.h

tests_chaos_planted_SOURCES = $(ttlproxy_SOURCES) tests/chaos/planted.c
tests_chaos_planted_LDADD = $(DAEMON_LIBS)
tests_chaos_planted_LDFLAGS = $(AM_LDFLAGS) \
	-Wl,--wrap=key_add_target,--wrap=vary_selects,--wrap=shape_request,--wrap=storable_judge \
	-Wl,--wrap=storable_split_fields,--wrap=validity_shareable,--wrap=validity_expire \
	-Wl,--wrap=busy_table_purge_key,--wrap=object_read,--wrap=busy_end
