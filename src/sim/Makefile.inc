bin_PROGRAMS += ttlproxy-sim
ttlproxy_sim_SOURCES = src/sim/main.c
ttlproxy_sim_LDADD = $(SIM_LIBS)

noinst_LIBRARIES += libsim.a
libsim_a_SOURCES = \
	src/sim/advice.c src/sim/advice.h \
	src/sim/cache.h \
	src/sim/algorithms.c src/sim/algorithms.h \
	src/sim/deadlines.c src/sim/deadlines.h \
	src/sim/feed.c src/sim/feed.h \
	src/sim/flags.c src/sim/flags.h \
	src/sim/memory.c src/sim/memory.h \
	src/sim/output.c src/sim/output.h \
	src/sim/plan.c src/sim/plan.h \
	src/sim/plot.c src/sim/plot.h \
	src/sim/plot_scale.c src/sim/plot_scale.h \
	src/sim/policy_words.c src/sim/policy_words.h \
	src/sim/progress.c src/sim/progress.h \
	src/sim/replay.c src/sim/replay.h \
	src/sim/sizing.c src/sim/sizing.h \
	src/sim/spool.c src/sim/spool.h \
	src/sim/sweep.c src/sim/sweep.h \
	src/sim/hit_counts.c src/sim/hit_counts.h \
	src/sim/timed_cache.c src/sim/timed_cache.h \
	src/sim/timeline.c src/sim/timeline.h \
	src/sim/validity.c src/sim/validity.h \
	src/sim/workload.c src/sim/workload.h \
	src/sim/baselines/baselines.h \
	src/sim/baselines/bounded.c src/sim/baselines/bounded.h \
	src/sim/baselines/che.c src/sim/baselines/che.h \
	src/sim/baselines/offline.c \
	src/sim/baselines/s3_fifo.c \
	src/sim/baselines/scored.c \
	src/sim/baselines/simple.c \
	src/sim/commands/advise.c \
	src/sim/commands/advise_report.c src/sim/commands/advise_report.h \
	src/sim/commands/commands.h \
	src/sim/commands/curve.c \
	src/sim/commands/drive.c \
	src/sim/commands/generate.c \
	src/sim/commands/replay.c \
	src/sim/commands/replay_plot.c \
	src/sim/commands/replay_report.c src/sim/commands/replay_report.h \
	src/sim/commands/study.c src/sim/commands/study.h \
	src/sim/drive/client.c src/sim/drive/client.h \
	src/sim/drive/content.c src/sim/drive/content.h \
	src/sim/drive/origin.c src/sim/drive/origin.h \
	src/sim/drive/player.c src/sim/drive/player.h \
	src/sim/drive/report.c src/sim/drive/report.h \
	src/sim/drive/watcher.c src/sim/drive/watcher.h \
	src/sim/input/access_log.c \
	src/sim/input/formats.h \
	src/sim/input/json_log.c \
	src/sim/input/line_reader.c src/sim/input/line_reader.h \
	src/sim/input/log_file.c src/sim/input/log_file.h \
	src/sim/input/merge.c src/sim/input/merge.h \
	src/sim/input/objects.c src/sim/input/objects.h \
	src/sim/input/reorder.c src/sim/input/reorder.h \
	src/sim/input/row.c src/sim/input/row.h \
	src/sim/input/source.c src/sim/input/source.h \
	src/sim/input/table.c \
	src/sim/input/trace.c src/sim/input/trace.h \
	src/sim/input/types.c src/sim/input/types.h \
	src/sim/input/values.c src/sim/input/values.h

check_PROGRAMS += \
	tests/unit/sim/test_plot_scale \
	tests/unit/sim/test_values
