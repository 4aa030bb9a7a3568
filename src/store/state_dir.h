/* The directory that holds saved state, locked against other processes. One thread, which may
 * block. A function that returns false has added a line to `errors`. */
#ifndef TTLPROXY_STORE_STATE_DIR_H
#define TTLPROXY_STORE_STATE_DIR_H

#include "base/buffer.h"

struct state_dir {
    char *path;
    int file;
};

/* Creates it if need be. Call state_dir_close() only after success. */
bool state_dir_open(struct state_dir *dir, const char *path, struct buffer *errors);
void state_dir_close(struct state_dir *dir);

enum segment_kind {
    SEGMENT_SAVED,  /* a snapshot */
    SEGMENT_BODIES, /* the disk tier's; its writer says where one ends */
    SEGMENT_INDEX   /* the disk tier's; one is on the disk before the next begins */
};

struct segment_id {
    enum segment_kind kind;
    uint64_t marker; /* random, so that no body can pass for a record; it starts each of them */
    uint32_t number;
};

struct segment_name {
    char text[sizeof "segment-0123456789abcdef-01234567"];
};

struct segment_name segment_name(struct segment_id id);

struct segment_list {
    struct segment_id *items; /* for free(); by rising number */
    size_t count;
};

bool state_dir_list(const struct state_dir *dir, enum segment_kind kind, struct segment_list *list,
                    struct buffer *errors);

/* Deletes those with numbers below `below`. After true, they are gone even if the power fails. */
bool state_dir_clear(const struct state_dir *dir, enum segment_kind kind, uint32_t below,
                     struct buffer *errors);

#endif
