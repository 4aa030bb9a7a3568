noinst_LIBRARIES += libstats.a
libstats_a_SOURCES = \
	src/stats/counters.c src/stats/counters.def src/stats/counters.h \
	src/stats/figures.c src/stats/figures.def src/stats/figures.h \
	src/stats/json.c src/stats/json.h \
	src/stats/prometheus.c src/stats/prometheus.h \
	src/stats/report.c src/stats/report.h \
	src/stats/timeline.c src/stats/timeline.h
