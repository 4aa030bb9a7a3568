noinst_LIBRARIES += libproxy.a
libproxy_a_SOURCES = \
	src/proxy/access_log.c src/proxy/access_log.h \
	src/proxy/admit.c src/proxy/admit.h \
	src/proxy/admit_large.c src/proxy/admit_large.h \
	src/proxy/arrival.c src/proxy/arrival.h \
	src/proxy/backlog.c src/proxy/backlog.h \
	src/proxy/commit.c src/proxy/commit.h \
	src/proxy/delivery.c src/proxy/delivery.h \
	src/proxy/disk_wait.c src/proxy/disk_wait.h \
	src/proxy/dispatch.c src/proxy/dispatch.h \
	src/proxy/edits.c src/proxy/edits.h \
	src/proxy/exchange.c src/proxy/exchange.h \
	src/proxy/exchange_state.c src/proxy/exchange_state.h \
	src/proxy/fill.c src/proxy/fill.h \
	src/proxy/fleet.c src/proxy/fleet.h \
	src/proxy/flight.c src/proxy/flight.h \
	src/proxy/flight_table.c src/proxy/flight_table.h \
	src/proxy/forward.c src/proxy/forward.h \
	src/proxy/invalidate.c src/proxy/invalidate.h \
	src/proxy/lookup.c src/proxy/lookup.h \
	src/proxy/manifest.c src/proxy/manifest.h \
	src/proxy/marks.c src/proxy/marks.h \
	src/proxy/plan.c src/proxy/plan.h \
	src/proxy/proxy.c src/proxy/proxy.h \
	src/proxy/purge.c src/proxy/purge.h \
	src/proxy/purge_rule.c src/proxy/purge_rule.h \
	src/proxy/refresh.c src/proxy/refresh.h \
	src/proxy/reply.c src/proxy/reply.h \
	src/proxy/report.c src/proxy/report.h \
	src/proxy/retype.c src/proxy/retype.h \
	src/proxy/route.c src/proxy/route.h \
	src/proxy/saved_state.c src/proxy/saved_state.h \
	src/proxy/sender.c src/proxy/sender.h \
	src/proxy/settle.c src/proxy/settle.h \
	src/proxy/setup.c src/proxy/setup.h \
	src/proxy/slices.c src/proxy/slices.h \
	src/proxy/slots.c src/proxy/slots.h \
	src/proxy/source.c src/proxy/source.h \
	src/proxy/state.h \
	src/proxy/sweep.c src/proxy/sweep.h \
	src/proxy/tiers.c src/proxy/tiers.h \
	src/proxy/type_slot.c src/proxy/type_slot.h \
	src/proxy/upkeep.c src/proxy/upkeep.h \
	src/proxy/window.c src/proxy/window.h \
	src/proxy/worker.c src/proxy/worker.h

proxy_fixture = tests/unit/proxy/fixture.c tests/unit/proxy/fixture.h
scripted_fetch = $(AM_LDFLAGS) -Wl,--wrap=fetch_start,--wrap=fetch_resume,--wrap=fetch_cancel

check_PROGRAMS += \
	tests/unit/proxy/test_busy \
	tests/unit/proxy/test_request \
	tests/unit/proxy/test_slices
tests_unit_proxy_test_busy_SOURCES = tests/unit/proxy/test_busy.c $(proxy_fixture)
tests_unit_proxy_test_busy_LDFLAGS = $(scripted_fetch)
tests_unit_proxy_test_request_SOURCES = tests/unit/proxy/test_request.c $(proxy_fixture)
tests_unit_proxy_test_request_LDFLAGS = $(scripted_fetch)
tests_unit_proxy_test_slices_SOURCES = tests/unit/proxy/test_slices.c $(proxy_fixture)
tests_unit_proxy_test_slices_LDFLAGS = $(scripted_fetch)
