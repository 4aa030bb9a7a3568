noinst_LIBRARIES += libstore.a
libstore_a_SOURCES = \
	src/store/arena.c src/store/arena.h \
	src/store/disk.c src/store/disk.h \
	src/store/disk_reader.c \
	src/store/disk_writer.c \
	src/store/downtime.c src/store/downtime.h \
	src/store/ghosts.c src/store/ghosts.h \
	src/store/hot.c src/store/hot.h \
	src/store/index.c src/store/index.h \
	src/store/journal.c \
	src/store/journal_keeper.c \
	src/store/journal_replay.c \
	src/store/layout.h \
	src/store/ledger.c src/store/ledger.h \
	src/store/list.h \
	src/store/lock.h \
	src/store/maintain.c \
	src/store/object.c src/store/object.h \
	src/store/reclaim.c src/store/reclaim.h \
	src/store/records.c src/store/records.h \
	src/store/restore.c \
	src/store/save.c \
	src/store/segment.c src/store/segment.h \
	src/store/shard.c src/store/shard.h \
	src/store/slab.c src/store/slab.h \
	src/store/snapshot.h \
	src/store/state_dir.c src/store/state_dir.h \
	src/store/store.c src/store/store.h \
	src/store/table.c src/store/table.h \
	src/store/tier.h \
	src/store/volume.c src/store/volume.h \
	src/store/wheel.c src/store/wheel.h

check_PROGRAMS += \
	tests/unit/store/test_disk \
	tests/unit/store/test_eviction \
	tests/unit/store/test_hot \
	tests/unit/store/test_index \
	tests/unit/store/test_object \
	tests/unit/store/test_slab \
	tests/unit/store/test_snapshot \
	tests/unit/store/test_store \
	tests/unit/store/test_threads \
	tests/unit/store/test_wheel
tests_unit_store_test_disk_LDFLAGS = $(AM_LDFLAGS) \
	-Wl,--wrap=clock_gettime,--wrap=pthread_cond_clockwait,--wrap=write,--wrap=unlinkat
EXTRA_DIST += tests/unit/store/fixture.h
