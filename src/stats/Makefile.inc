noinst_LIBRARIES += libstats.a
libstats_a_SOURCES = \
	src/stats/counters.c src/stats/counters.def src/stats/counters.h \
	src/stats/report.h
