noinst_LIBRARIES += libhttp.a
libhttp_a_SOURCES = \
	src/http/cache_settings.h \
	src/http/date.c src/http/date.h \
	src/http/fields.c src/http/fields.def src/http/fields.h \
	src/http/freshness.h \
	src/http/message.c src/http/message.h \
	src/http/range.c src/http/range.h \
	src/http/structured.c src/http/structured.h \
	src/http/url.c src/http/url.h
