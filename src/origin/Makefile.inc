noinst_LIBRARIES += liborigin.a
liborigin_a_SOURCES = \
	src/origin/balance.c src/origin/balance.h \
	src/origin/body_retry.c src/origin/body_retry.h \
	src/origin/connection_limit.c src/origin/connection_limit.h \
	src/origin/fd_events.c src/origin/fd_events.h \
	src/origin/fetch.c src/origin/fetch.h \
	src/origin/fetch_types.h \
	src/origin/head.c src/origin/head.h \
	src/origin/health_checks.c \
	src/origin/heap.c src/origin/heap.h \
	src/origin/job.h \
	src/origin/multi.c src/origin/multi.h \
	src/origin/options.c src/origin/options.h \
	src/origin/origin.c src/origin/origin.h \
	src/origin/outage.c src/origin/outage.h \
	src/origin/parents.c src/origin/parents.h \
	src/origin/server.c src/origin/server.h \
	src/origin/server_status.h \
	src/origin/transfer.c src/origin/transfer.h

check_PROGRAMS += \
	tests/unit/origin/test_balance \
	tests/unit/origin/test_body_retry \
	tests/unit/origin/test_connection_limit \
	tests/unit/origin/test_fetch \
	tests/unit/origin/test_head \
	tests/unit/origin/test_outage
