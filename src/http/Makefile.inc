noinst_LIBRARIES += libhttp.a
libhttp_a_SOURCES = \
	src/http/cache_settings.h \
	src/http/date.c src/http/date.h \
	src/http/fields.c src/http/fields.def src/http/fields.h \
	src/http/freshness.h \
	src/http/message.c src/http/message.h \
	src/http/path.c src/http/path.h \
	src/http/range.c src/http/range.h \
	src/http/status_set.h \
	src/http/structured.c src/http/structured.h \
	src/http/url.c src/http/url.h \
	src/http/variables.c src/http/variables.h

check_PROGRAMS += \
	tests/unit/http/test_date \
	tests/unit/http/test_fields \
	tests/unit/http/test_path \
	tests/unit/http/test_range \
	tests/unit/http/test_structured \
	tests/unit/http/test_url
EXTRA_DIST += tests/unit/http/messages.h
