/* Brings bodies back from their segments, for the reads of disk.h. */
#ifndef TTLPROXY_STORE_DISK_READER_H
#define TTLPROXY_STORE_DISK_READER_H

#include "store/disk/context.h"

bool readers_start(struct disk *disk); /* undone by threads_stop() */

/* As `backing.promote`. */
bool readers_promote(struct backing *backing, const struct object *stub, double now);

#endif
