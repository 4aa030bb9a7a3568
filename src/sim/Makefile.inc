bin_PROGRAMS += ttlproxy-sim
ttlproxy_sim_SOURCES = src/sim/main.c
ttlproxy_sim_LDADD = $(SIM_LIBS)

noinst_LIBRARIES += libsim.a
libsim_a_SOURCES = \
	src/sim/cache.h \
	src/sim/deadlines.c src/sim/deadlines.h \
	src/sim/flags.c src/sim/flags.h \
	src/sim/memory.c src/sim/memory.h \
	src/sim/output.c src/sim/output.h \
	src/sim/plot.c src/sim/plot.h \
	src/sim/plot_scale.c src/sim/plot_scale.h \
	src/sim/timed_cache.c src/sim/timed_cache.h \
	src/sim/workload.c src/sim/workload.h \
	src/sim/commands/commands.h \
	src/sim/commands/generate.c
