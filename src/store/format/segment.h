/* Segments: large files of checksummed records, written and read in sequence (docs/state.md). A
 * writer belongs to one thread. Any call may block. */
#ifndef TTLPROXY_STORE_FORMAT_SEGMENT_H
#define TTLPROXY_STORE_FORMAT_SEGMENT_H

#include <sys/uio.h>

#include "store/state_dir.h"

enum {
    /* Raise it with any change to a record, or to what a head, variant or state means. */
    SEGMENT_VERSION = 1,
    SEGMENT_BYTES = 64 << 20,
    RECORD_BYTES_MAX = 16 << 20,
    FRAME_BYTES = 24, /* before each payload */
};

/* A descriptor for reading, or -1 with errno set. */
int segment_open(int directory, struct segment_id id);

struct segment_writer {
    int directory;
    struct segment_id id;
    int file;
    bool file_is_new; /* its name may not be on the disk yet */
    uint64_t file_bytes;
    uint64_t total_bytes;
    struct buffer pending;
    size_t record_start;
    int error; /* the first errno; nothing is written after it */
};

void segment_writer_start(struct segment_writer *writer, int directory, enum segment_kind kind,
                          uint32_t first_number);

/* The caller adds a record's payload to the buffer, and then ends it. One that is longer than
 * RECORD_BYTES_MAX is left out. */
struct buffer *segment_begin_record(struct segment_writer *writer);
void segment_end_record(struct segment_writer *writer, uint16_t kind);

/* Writes what is pending; with `sync`, so that it outlasts a power cut. */
void segment_flush(struct segment_writer *writer, bool sync);

/* Writes what is pending and frees the writer's memory. False if `error` is set. */
bool segment_writer_finish(struct segment_writer *writer);

struct record {
    uint16_t version;
    uint16_t kind;
    struct view payload; /* for the length of the call */
};

struct segment_scan {
    int error; /* an errno that ended it early */
    uint64_t total_bytes;
    uint64_t damaged_bytes; /* passed over */
};

/* Shows `take` each record that is intact, until it returns false. Logs any error or damage. */
struct segment_scan segment_scan(const struct state_dir *dir, struct segment_id id,
                                 bool (*take)(void *context, struct record record), void *context);

/* Whether the pieces are exactly one record of this version and kind, and intact. The first holds
 * at least the frame. */
bool segment_check_record(struct iovec *pieces, size_t count, uint64_t marker, uint16_t kind);

#endif
