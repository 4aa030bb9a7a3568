/* An array kept in a nameless file in $TMPDIR, for what grows with requests. A failure of the file
 * is logged and ends the program. Several threads may read at once. */
#ifndef TTLPROXY_SIM_SPOOL_H
#define TTLPROXY_SIM_SPOOL_H

#include <stddef.h>
#include <stdint.h>

struct spool *spool_new(size_t item_size);
void spool_free(struct spool *spool);

/* Both move `count` items from index `first` on. Only what was written may be read. */
void spool_write(struct spool *spool, uint64_t first, const void *items, size_t count);
void spool_read(const struct spool *spool, uint64_t first, void *items, size_t count);

#endif
