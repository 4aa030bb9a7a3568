/* What a node remembers of the fleet's purges across a restart: a line in `state_dir`. An old memo
 * is safe, since applying a purge twice does no harm, so it is never flushed to the disk. */
#ifndef TTLPROXY_FLEET_MEMO_H
#define TTLPROXY_FLEET_MEMO_H

#include "fleet/position.h"

struct memo {
    struct position position; /* every purge up to here has been applied for good */
    uint64_t lone_purge;      /* a wall time after the last purge that no other node got, or 0 */
};

/* All zero if there is none, or it is damaged. */
struct memo memo_read(const char *directory);

/* False with errno set. */
bool memo_write(const char *directory, const struct memo *memo);

#endif
