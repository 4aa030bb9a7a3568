noinst_LIBRARIES += libstore.a
libstore_a_SOURCES = \
	src/store/disk.h \
	src/store/downtime.c src/store/downtime.h \
	src/store/ghost.h \
	src/store/hot.h \
	src/store/object.h \
	src/store/snapshot.h \
	src/store/state_dir.c src/store/state_dir.h \
	src/store/store.h \
	src/store/disk/blobs.c src/store/disk/blobs.h \
	src/store/disk/context.c src/store/disk/context.h \
	src/store/disk/disk.c \
	src/store/disk/journal.c src/store/disk/journal.h \
	src/store/disk/journal_writer.c src/store/disk/journal_writer.h \
	src/store/disk/reader.c src/store/disk/reader.h \
	src/store/disk/replay.c src/store/disk/replay.h \
	src/store/disk/segment_set.c src/store/disk/segment_set.h \
	src/store/disk/threads.c src/store/disk/threads.h \
	src/store/disk/writer.c src/store/disk/writer.h \
	src/store/format/records.c src/store/format/records.h \
	src/store/format/segment.c src/store/format/segment.h \
	src/store/memory/arena.c src/store/memory/arena.h \
	src/store/memory/backing.h \
	src/store/memory/contents.c src/store/memory/contents.h \
	src/store/memory/ghosts.c src/store/memory/ghosts.h \
	src/store/memory/hot.c \
	src/store/memory/index.c src/store/memory/index.h \
	src/store/memory/layout.h \
	src/store/memory/list.h \
	src/store/memory/lock.h \
	src/store/memory/maintain.c \
	src/store/memory/object.c \
	src/store/memory/reclaim.c src/store/memory/reclaim.h \
	src/store/memory/shard.c src/store/memory/shard.h \
	src/store/memory/slab.c src/store/memory/slab.h \
	src/store/memory/store.c \
	src/store/memory/stubs.c \
	src/store/memory/table.c src/store/memory/table.h \
	src/store/memory/types.c src/store/memory/types.h \
	src/store/memory/wheel.c src/store/memory/wheel.h \
	src/store/snapshot/restore.c \
	src/store/snapshot/save.c

check_PROGRAMS += \
	tests/unit/store/test_backing \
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
