/* Rebuilds the stubs from the index's files, without reading a body. */
#ifndef TTLPROXY_STORE_DISK_REPLAY_H
#define TTLPROXY_STORE_DISK_REPLAY_H

#include "store/disk/context.h"

/* Before the threads start. False after adding a line to `errors`. */
bool journal_replay(struct disk *disk, const struct snapshot *from,
                    struct restore_callbacks callbacks, struct buffer *errors);

#endif
