noinst_LIBRARIES += libmodel.a
libmodel_a_SOURCES = \
	src/sim/model/arrivals.c src/sim/model/arrivals.h \
	src/sim/model/census.c src/sim/model/census.h \
	src/sim/model/command.c src/sim/model/command.h \
	src/sim/model/commands.h \
	src/sim/model/distribution.c src/sim/model/distribution.h \
	src/sim/model/eviction.c src/sim/model/eviction.h \
	src/sim/model/line.c src/sim/model/line.h \
	src/sim/model/matrix.c src/sim/model/matrix.h \
	src/sim/model/network.c src/sim/model/network.h \
	src/sim/model/network_command.c \
	src/sim/model/network_draft.c src/sim/model/network_draft.h \
	src/sim/model/network_file.c src/sim/model/network_file.h \
	src/sim/model/notation.c src/sim/model/notation.h \
	src/sim/model/plot_command.c \
	src/sim/model/popularity.c src/sim/model/popularity.h \
	src/sim/model/root.c src/sim/model/root.h \
	src/sim/model/simulation.c src/sim/model/simulation.h \
	src/sim/model/staged.c src/sim/model/staged.h \
	src/sim/model/staged_command.c \
	src/sim/model/stationary.c src/sim/model/stationary.h \
	src/sim/model/validity.c src/sim/model/validity.h \
	src/sim/model/validity_command.c

check_PROGRAMS += \
	tests/unit/model/test_stationary \
	tests/unit/model/test_validity
