noinst_LIBRARIES += libstats.a
libstats_a_SOURCES = \
	src/stats/counters.c src/stats/counters.def src/stats/counters.h \
	src/stats/figures.c src/stats/figures.def src/stats/figures.h \
	src/stats/json.c src/stats/json.h \
	src/stats/prometheus.c src/stats/prometheus.h \
	src/stats/report.c src/stats/report.h \
	src/stats/timeline.c src/stats/timeline.h

check_PROGRAMS += tests/unit/stats/test_timeline
tests_unit_stats_test_timeline_LDADD = $(DAEMON_LIBS) $(CMOCKA_LIBS)

noinst_PROGRAMS += figure-reference
figure_reference_SOURCES = src/stats/reference.c
figure_reference_LDADD = libstats.a libpolicy.a libbase.a -lm

update-metrics-page: figure-reference$(EXEEXT)
	$(SED) '/^<!-- From here on, generated/q' $(srcdir)/docs/metrics.md >metrics.tmp
	./figure-reference >>metrics.tmp
	mv metrics.tmp $(srcdir)/docs/metrics.md
