/* The records that segments hold, field by field (docs/state.md); private to the store. */
#ifndef TTLPROXY_STORE_RECORDS_H
#define TTLPROXY_STORE_RECORDS_H

#include "store/codec.h"
#include "store/snapshot.h"

enum record_kind {
    RECORD_OBJECT = 1,
    RECORD_BODY = 2,
    RECORD_BLOB = 3,
    RECORD_END = 4
};

enum {
    BODY_PART_BYTES = 256 << 10
};

/* Both records of an object end with a part of its body, which runs to the record's end. */
struct body_record {
    uint64_t serial; /* the object's number among those saved with it */
    uint64_t offset;
};

/* It needs no other record but those of its own body, so damage elsewhere cannot cost it. */
struct object_record {
    uint64_t serial;
    uint64_t size;
    uint64_t stamp;
    struct clock_reading written;
    struct object_state state; /* its two moments are seconds after `written` */
    struct object_label label; /* without what differs from run to run: hash, origin and type */
};

void codec_object(struct codec *codec, struct object_record *record);
void codec_body(struct codec *codec, struct body_record *record);
void codec_blob(struct codec *codec, struct blob *blob);

/* Moves a state's two moments by so many seconds. */
void shift_state(struct object_state *state, double seconds);

#endif
