/* The records that segments hold, field by field (docs/state.md); private to the store. */
#ifndef TTLPROXY_STORE_FORMAT_RECORDS_H
#define TTLPROXY_STORE_FORMAT_RECORDS_H

#include "base/codec.h"
#include "store/format/segment.h"
#include "store/ghost.h"
#include "store/snapshot.h"

enum record_kind {
    RECORD_OBJECT = 1,
    RECORD_BODY = 2,
    RECORD_BLOB = 3,
    RECORD_END = 4,
    /* In the disk tier's index. Each starts with the number of invalidations before it. */
    RECORD_ENTRY = 5,
    RECORD_CHANGE = 6,
    RECORD_REMOVAL = 7,
    RECORD_INDEX_BLOB = 8,
    RECORD_MARK = 9,
    /* In a snapshot. */
    RECORD_SECRET = 10,
    RECORD_TYPE_NAMES = 11,
    RECORD_GHOSTS = 12
};

/* Whether the loss of such a record would bring back something that was purged. */
static inline bool record_invalidates(unsigned kind)
{
    return kind == RECORD_CHANGE || kind == RECORD_REMOVAL;
}

enum {
    BODY_PART_BYTES = 256 << 10,
    BODY_HEADING_BYTES = FRAME_BYTES + 16 /* of a body record, before its part */
};

/* Both records of an object end with a part of its body, which runs to the record's end. */
struct body_record {
    uint64_t serial; /* the object's number among those saved with it, or body_serial() */
    uint64_t offset;
};

/* It needs no other record but those of its own body, so damage elsewhere cannot cost it. */
struct object_record {
    uint64_t serial;
    uint64_t size;
    struct clock_reading written;
    struct object_state state; /* in a file, its two moments are seconds after `written` */
    struct object_meta meta;   /* in a file, without its hash, origin and type */
};

/* A record of ghosts starts with this. Their last requests are seconds after `written`. */
struct ghosts_heading {
    uint64_t empty_key_hash; /* tells which secret made their fingerprints */
    struct clock_reading written;
};

void codec_ghosts_heading(struct codec *codec, struct ghosts_heading *heading);
void codec_ghost(struct codec *codec, struct ghost_record *ghost);
void codec_body(struct codec *codec, struct body_record *record);
void codec_blob(struct codec *codec, struct blob *blob);
void codec_removal(struct codec *codec, struct object_meta *meta); /* its key and variant */

/* In the disk tier, a body is known by where it starts. */
static inline uint64_t body_serial(uint32_t segment, uint32_t offset)
{
    return (uint64_t)segment << 32 | offset;
}

/* What a body takes in body records alone, of which there is at least one. */
uint64_t body_records_bytes(uint64_t size);

/* Adds the part of the body at `offset`, and returns the offset of the next. */
uint64_t add_body_part(struct buffer *out, const struct object *object, uint64_t offset);

/* Writes the body from the record's offset to its end, in at least one record. */
void write_body_records(struct segment_writer *writer, struct body_record record,
                        const struct object *object);

/* Writes a record whose state is on this run's clock, which read `now` when it was `written`. */
void write_object_record(struct codec *codec, struct object_record record, double now);

/* A start's reading of objects' records, from a snapshot or from the disk tier's index. */
struct loader {
    const struct snapshot *from;
    struct restore_callbacks callbacks;
    uint64_t size_max; /* a record that claims a larger body is damaged */
    uint64_t dropped;
    bool clock_went_back;
};

enum load_result {
    LOAD_DAMAGED,
    LOAD_DROPPED, /* by `adopt` */
    LOAD_EXPIRED,
    LOAD_USABLE
};

/* If it has expired or is usable, `record` is on this run's clock, with the downtime counted, and
 * has what `adopt` gave it. */
enum load_result load_object_record(struct loader *loader, struct codec *codec,
                                    struct object_record *record);

#endif
