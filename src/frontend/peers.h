/* How many connections are open over all workers, in all and from each client address. An IPv6
 * client is its /64, since one machine can use any address in that. Any thread. */
#ifndef TTLPROXY_FRONTEND_PEERS_H
#define TTLPROXY_FRONTEND_PEERS_H

#include <pthread.h>

#include "base/address.h"

enum {
    PEER_SHARDS = 64,
    PEER_BUCKETS_IN_SHARD = 256
};

/* Starts zeroed, and holds no memory once every peer has left. */
struct peers {
    struct peer_shard {
        pthread_mutex_t lock;
        struct peer *buckets[PEER_BUCKETS_IN_SHARD];
    } shards[PEER_SHARDS];
};

/* Shared by the frontends of all workers. Starts zeroed. */
struct connection_counts {
    _Atomic uint64_t open;
    _Atomic uint64_t accepted;
    _Atomic uint64_t refused; /* for max_connections_per_address */
    _Atomic bool room_wanted; /* a worker at the limit has no idle connection of its own to close */
    struct peers peers;
};

/* Counts one more connection. NULL with errno EBUSY if the address has `limit` already, or ENOMEM.
 */
struct peer *peers_enter(struct peers *peers, const union address *address, unsigned limit);

/* Does nothing with NULL. */
void peers_leave(struct peer *peer);

#endif
