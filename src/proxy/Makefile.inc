noinst_LIBRARIES += libproxy.a
libproxy_a_SOURCES = \
	src/proxy/exchange.c src/proxy/exchange.h \
	src/proxy/proxy.c src/proxy/proxy.h \
	src/proxy/busy/backend_response.h \
	src/proxy/busy/busy.c src/proxy/busy/busy.h \
	src/proxy/busy/hit_for_miss.c src/proxy/busy/hit_for_miss.h \
	src/proxy/busy/table.c src/proxy/busy/table.h \
	src/proxy/busy/window.c src/proxy/busy/window.h \
	src/proxy/control/maintenance.c src/proxy/control/maintenance.h \
	src/proxy/control/report.c src/proxy/control/report.h \
	src/proxy/control/retype.c src/proxy/control/retype.h \
	src/proxy/control/saved_state.c src/proxy/control/saved_state.h \
	src/proxy/deliver/body.h \
	src/proxy/deliver/deliver.c src/proxy/deliver/deliver.h \
	src/proxy/deliver/error_page.c src/proxy/deliver/error_page.h \
	src/proxy/deliver/filter.h \
	src/proxy/deliver/hide_tags.c src/proxy/deliver/hide_tags.h \
	src/proxy/deliver/not_modified.c src/proxy/deliver/not_modified.h \
	src/proxy/deliver/outcome.c src/proxy/deliver/outcome.h \
	src/proxy/deliver/ranges.c src/proxy/deliver/ranges.h \
	src/proxy/deliver/reply.h \
	src/proxy/deliver/text_body.c src/proxy/deliver/text_body.h \
	src/proxy/fetch/assess.c src/proxy/fetch/assess.h \
	src/proxy/fetch/backend_request.c src/proxy/fetch/backend_request.h \
	src/proxy/fetch/cacheability.c src/proxy/fetch/cacheability.h \
	src/proxy/fetch/driver.c src/proxy/fetch/driver.h \
	src/proxy/fetch/filter.c src/proxy/fetch/filter.h \
	src/proxy/fetch/insert.c src/proxy/fetch/insert.h \
	src/proxy/fetch/invalidate.c src/proxy/fetch/invalidate.h \
	src/proxy/fetch/large.c src/proxy/fetch/large.h \
	src/proxy/purge/dialects.c src/proxy/purge/dialects.h \
	src/proxy/purge/fleet.c src/proxy/purge/fleet.h \
	src/proxy/purge/intake.c src/proxy/purge/intake.h \
	src/proxy/purge/parents.c src/proxy/purge/parents.h \
	src/proxy/purge/purge.c src/proxy/purge/purge.h \
	src/proxy/purge/queue.c src/proxy/purge/queue.h \
	src/proxy/request/disk_wait.c src/proxy/request/disk_wait.h \
	src/proxy/request/lookup.c src/proxy/request/lookup.h \
	src/proxy/request/refresh.c src/proxy/request/refresh.h \
	src/proxy/request/slices.c src/proxy/request/slices.h \
	src/proxy/request/source.c src/proxy/request/source.h \
	src/proxy/request/transaction.c src/proxy/request/transaction.h \
	src/proxy/route/actions.c src/proxy/route/actions.h \
	src/proxy/route/cache_key.c src/proxy/route/cache_key.h \
	src/proxy/route/client.c src/proxy/route/client.h \
	src/proxy/route/config_digest.c src/proxy/route/config_digest.h \
	src/proxy/route/decision.c src/proxy/route/decision.h \
	src/proxy/route/edits.c src/proxy/route/edits.h \
	src/proxy/route/expand.c src/proxy/route/expand.h \
	src/proxy/route/https_redirect.c src/proxy/route/https_redirect.h \
	src/proxy/route/matched_rules.c src/proxy/route/matched_rules.h \
	src/proxy/route/parent_rules.c src/proxy/route/parent_rules.h \
	src/proxy/route/purge_access.c src/proxy/route/purge_access.h \
	src/proxy/route/purge_match.c src/proxy/route/purge_match.h \
	src/proxy/route/shape.c src/proxy/route/shape.h \
	src/proxy/runtime/access_log.c src/proxy/runtime/access_log.h \
	src/proxy/runtime/count.c src/proxy/runtime/count.h \
	src/proxy/runtime/durability_wait.c src/proxy/runtime/durability_wait.h \
	src/proxy/runtime/generation.c src/proxy/runtime/generation.h \
	src/proxy/runtime/limiter.c src/proxy/runtime/limiter.h \
	src/proxy/runtime/slots.c src/proxy/runtime/slots.h \
	src/proxy/runtime/state.h \
	src/proxy/runtime/sweep.c src/proxy/runtime/sweep.h \
	src/proxy/runtime/type_slot.c src/proxy/runtime/type_slot.h \
	src/proxy/runtime/worker.c src/proxy/runtime/worker.h \
	src/proxy/slice/manifest.c src/proxy/slice/manifest.h \
	src/proxy/slice/slice.c src/proxy/slice/slice.h

proxy_fixture = tests/unit/proxy/fixture.c tests/unit/proxy/fixture.h
scripted_fetch = $(AM_LDFLAGS) -Wl,--wrap=fetch_start,--wrap=fetch_resume,--wrap=fetch_cancel

check_PROGRAMS += \
	tests/unit/proxy/test_busy \
	tests/unit/proxy/test_fetch_filter \
	tests/unit/proxy/test_guarantees \
	tests/unit/proxy/test_purges \
	tests/unit/proxy/test_limiter \
	tests/unit/proxy/test_request \
	tests/unit/proxy/test_rules \
	tests/unit/proxy/test_slices
tests_unit_proxy_test_busy_SOURCES = tests/unit/proxy/test_busy.c $(proxy_fixture)
tests_unit_proxy_test_busy_LDFLAGS = $(scripted_fetch)
tests_unit_proxy_test_fetch_filter_SOURCES = tests/unit/proxy/test_fetch_filter.c $(proxy_fixture)
tests_unit_proxy_test_fetch_filter_LDFLAGS = $(scripted_fetch) -Wl,--wrap=fetch_filters_open
tests_unit_proxy_test_guarantees_SOURCES = tests/unit/proxy/test_guarantees.c $(proxy_fixture)
tests_unit_proxy_test_guarantees_LDFLAGS = $(scripted_fetch)
tests_unit_proxy_test_purges_SOURCES = tests/unit/proxy/test_purges.c $(proxy_fixture)
tests_unit_proxy_test_purges_LDFLAGS = $(scripted_fetch)
tests_unit_proxy_test_request_SOURCES = tests/unit/proxy/test_request.c $(proxy_fixture)
tests_unit_proxy_test_request_LDFLAGS = $(scripted_fetch)
tests_unit_proxy_test_rules_SOURCES = tests/unit/proxy/test_rules.c $(proxy_fixture)
tests_unit_proxy_test_rules_LDFLAGS = $(scripted_fetch)
tests_unit_proxy_test_slices_SOURCES = tests/unit/proxy/test_slices.c $(proxy_fixture)
tests_unit_proxy_test_slices_LDFLAGS = $(scripted_fetch)
