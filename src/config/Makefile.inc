noinst_LIBRARIES += libconfig.a
libconfig_a_SOURCES = \
	src/config/check_rules.c \
	src/config/check_serving.c \
	src/config/check_types.c \
	src/config/config.h \
	src/config/draft.c src/config/draft.h \
	src/config/hosts.c src/config/hosts.h \
	src/config/include.c \
	src/config/inherit.c \
	src/config/ini_file.c src/config/ini_file.h \
	src/config/keys.c src/config/keys.h \
	src/config/kinds_basic.c src/config/kinds_http.c src/config/kinds.h \
	src/config/kinds_actions.c src/config/kinds_matchers.c src/config/kinds_response.c \
	src/config/load.c \
	src/config/match.c \
	src/config/memory.c src/config/memory.h \
	src/config/nearest.c src/config/nearest.h \
	src/config/pattern.c src/config/pattern.h \
	src/config/read.c \
	src/config/rule.h \
	src/config/rule_index.c src/config/rule_index.h \
	src/config/rule_match.c src/config/rule_match.h \
	src/config/setting.c

noinst_PROGRAMS += config-reference
config_reference_SOURCES = src/config/reference.c
config_reference_LDADD = libconfig.a libpolicy.a libhttp.a libbase.a $(XXHASH_LIBS) \
	$(INIH_LIBS) $(PCRE2_LIBS) -lm

check_PROGRAMS += \
	tests/unit/config/test_include \
	tests/unit/config/test_inherit \
	tests/unit/config/test_match \
	tests/unit/config/test_mistakes \
	tests/unit/config/test_rules \
	tests/unit/config/test_values
EXTRA_DIST += tests/unit/config/load.h
