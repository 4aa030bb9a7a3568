noinst_LIBRARIES += librfc9111.a
librfc9111_a_SOURCES = \
	src/rfc9111/conditional.c src/rfc9111/conditional.h \
	src/rfc9111/directives.c src/rfc9111/directives.h \
	src/rfc9111/key.c src/rfc9111/key.h \
	src/rfc9111/lifetime.c src/rfc9111/lifetime.h \
	src/rfc9111/preferences.c src/rfc9111/preferences.h \
	src/rfc9111/selection.c src/rfc9111/selection.h \
	src/rfc9111/storable.c src/rfc9111/storable.h \
	src/rfc9111/surrogate.c src/rfc9111/surrogate.h \
	src/rfc9111/tags.c src/rfc9111/tags.h \
	src/rfc9111/validity.c src/rfc9111/validity.h \
	src/rfc9111/vary.c src/rfc9111/vary.h

check_PROGRAMS += \
	tests/unit/rfc9111/test_conditional \
	tests/unit/rfc9111/test_key \
	tests/unit/rfc9111/test_lifetime \
	tests/unit/rfc9111/test_modes \
	tests/unit/rfc9111/test_overrides \
	tests/unit/rfc9111/test_storable \
	tests/unit/rfc9111/test_validity \
	tests/unit/rfc9111/test_vary
EXTRA_DIST += tests/unit/rfc9111/arrival.h
