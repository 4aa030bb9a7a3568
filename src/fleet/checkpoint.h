/* What a node remembers of the fleet's purges across a restart: a line in `state_dir`. An old
 * checkpoint is safe, since applying a purge twice does no harm, so it is never flushed to the
 * disk. */
#ifndef TTLPROXY_FLEET_CHECKPOINT_H
#define TTLPROXY_FLEET_CHECKPOINT_H

#include "fleet/position.h"

struct checkpoint {
    struct position position; /* every purge up to here has been applied for good */
    uint64_t unshared_purge;  /* a wall time after the last purge that no other node got, or 0 */
};

/* All zero if there is none, or it is damaged. */
struct checkpoint checkpoint_read(const char *directory);

/* False with errno set. */
bool checkpoint_write(const char *directory, const struct checkpoint *checkpoint);

#endif
