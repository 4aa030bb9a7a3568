/* The thread that writes the journal. It is stopped whether or not it started. */
#ifndef TTLPROXY_STORE_DISK_JOURNAL_WRITER_H
#define TTLPROXY_STORE_DISK_JOURNAL_WRITER_H

#include "store/disk/context.h"

bool journal_start(struct disk *disk);
void journal_stop(struct disk *disk);

#endif
