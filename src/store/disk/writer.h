/* The thread that appends bodies to segments, and deletes segments to free space. It is stopped
 * whether or not it started. */
#ifndef TTLPROXY_STORE_DISK_WRITER_H
#define TTLPROXY_STORE_DISK_WRITER_H

#include "store/disk/context.h"

bool writer_start(struct disk *disk);
void writer_stop(struct disk *disk);

/* As `backing.write`. False if the body is too large or the disk cannot keep up. */
bool writer_enqueue(struct backing *backing, struct object *object);

#endif
