noinst_LIBRARIES += librules.a
librules_a_SOURCES = \
	src/rules/conditional.c src/rules/conditional.h \
	src/rules/directives.c src/rules/directives.h \
	src/rules/key.c src/rules/key.h \
	src/rules/lifetime.c src/rules/lifetime.h \
	src/rules/preferences.c src/rules/preferences.h \
	src/rules/storable.c src/rules/storable.h \
	src/rules/tags.c src/rules/tags.h \
	src/rules/validity.c src/rules/validity.h \
	src/rules/vary.c src/rules/vary.h

check_PROGRAMS += \
	tests/unit/rules/test_conditional \
	tests/unit/rules/test_key \
	tests/unit/rules/test_lifetime \
	tests/unit/rules/test_modes \
	tests/unit/rules/test_storable \
	tests/unit/rules/test_validity \
	tests/unit/rules/test_vary
EXTRA_DIST += tests/unit/rules/arrival.h
