noinst_LIBRARIES += libpolicy.a
libpolicy_a_SOURCES = \
	src/policy/catch_up.c src/policy/catch_up.h \
	src/policy/curve.c \
	src/policy/fold.c \
	src/policy/learn.c \
	src/policy/local.c \
	src/policy/ops.h \
	src/policy/policies.def \
	src/policy/policy.c src/policy/policy.h \
	src/policy/saved.c \
	src/policy/scale.h \
	src/policy/settings.c src/policy/settings.h \
	src/policy/state.c src/policy/state.h \
	src/policy/values.h \
	src/policy/eviction/queue.c src/policy/eviction/queue.h \
	src/policy/eviction/retention.c src/policy/eviction/retention.h \
	src/policy/measure/attainment.c src/policy/measure/attainment.h \
	src/policy/measure/batch.h \
	src/policy/measure/crowd.c src/policy/measure/crowd.h \
	src/policy/measure/hazard.c src/policy/measure/hazard.h \
	src/policy/measure/history.h \
	src/policy/measure/observations.h \
	src/policy/measure/period.h \
	src/policy/measure/reuse_histogram.c src/policy/measure/reuse_histogram.h \
	src/policy/measure/sampler.c src/policy/measure/sampler.h \
	src/policy/measure/traffic.c src/policy/measure/traffic.h \
	src/policy/measure/utility.c src/policy/measure/utility.h \
	src/policy/priced/decide.c src/policy/priced/decide.h \
	src/policy/priced/price.c src/policy/priced/price.h \
	src/policy/priced/priced.c \
	src/policy/ttl/d_ttl.c \
	src/policy/ttl/f_ttl.c \
	src/policy/ttl/filter.c src/policy/ttl/filter.h \
	src/policy/ttl/share.c src/policy/ttl/share.h \
	src/policy/ttl/staged.c \
	src/policy/ttl/timer.c src/policy/ttl/timer.h \
	src/policy/ttl/ttl.c src/policy/ttl/ttl.h

check_PROGRAMS += \
	tests/unit/policy/test_decisions \
	tests/unit/policy/test_eviction \
	tests/unit/policy/test_floors \
	tests/unit/policy/test_models \
	tests/unit/policy/test_priced \
	tests/unit/policy/test_saved \
	tests/unit/policy/test_status \
	tests/unit/policy/test_targets \
	tests/unit/policy/test_traps
EXTRA_DIST += tests/unit/policy/fixture.h tests/unit/policy/saved
