/* How many connections each client address has open, over all workers. An IPv6 client is its /64,
 * since one machine can use any address in that. Any thread. */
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

/* Counts one more connection. NULL with errno EBUSY if the address has `limit` already, or ENOMEM.
 */
struct peer *peers_enter(struct peers *peers, const union address *address, unsigned limit);

/* Does nothing with NULL. */
void peers_leave(struct peer *peer);

#endif
