noinst_LIBRARIES += libfleet.a
libfleet_a_SOURCES = \
	src/fleet/barrier.c src/fleet/barrier.h \
	src/fleet/checkpoint.c src/fleet/checkpoint.h \
	src/fleet/position.c src/fleet/position.h \
	src/fleet/stream.h

if HAVE_HIREDIS
libfleet_a_SOURCES += \
	src/fleet/redis.c src/fleet/redis.h \
	src/fleet/resolver.c src/fleet/resolver.h \
	src/fleet/stream.c
else
libfleet_a_SOURCES += src/fleet/stream_absent.c
endif

check_PROGRAMS += tests/unit/fleet/test_barrier
