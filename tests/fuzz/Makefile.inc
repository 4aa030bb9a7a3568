fuzz_targets = \
	tests/fuzz/fields.c \
	tests/fuzz/files.c \
	tests/fuzz/inputs.c \
	tests/fuzz/protocols.c \
	tests/fuzz/purges.c \
	tests/fuzz/state.c \
	tests/fuzz/targets.def tests/fuzz/targets.h

check_PROGRAMS += tests/fuzz/test_seeds
tests_fuzz_test_seeds_SOURCES = tests/fuzz/test_seeds.c $(fuzz_targets)
EXTRA_DIST += tests/fuzz/seeds

# Needs clang.
EXTRA_PROGRAMS += fuzzer
fuzzer_SOURCES = tests/fuzz/fuzzer.c $(fuzz_targets)
fuzzer_LDFLAGS = $(AM_LDFLAGS) -fsanitize=fuzzer
CLEANFILES += fuzzer
