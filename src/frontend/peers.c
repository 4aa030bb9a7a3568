#include "frontend/peers.h"

#include <errno.h>
#include <stdlib.h>

#include "base/hash.h"

struct peer {
    struct peer *next;
    struct peer_shard *shard;
    uint64_t hash; /* keyed, so it can stand for the address */
    unsigned connections;
};

static struct view client_part(const union address *address)
{
    if (address->any.sa_family == AF_INET)
        return (struct view){(const char *)&address->v4.sin_addr, 4};
    const char *bytes = (const char *)&address->v6.sin6_addr;
    return IN6_IS_ADDR_V4MAPPED(&address->v6.sin6_addr) ? (struct view){bytes + 12, 4}
                                                        : (struct view){bytes, 8};
}

/* The link that points to the peer, or else the NULL at the end of its bucket. */
static struct peer **link_to(struct peer_shard *shard, uint64_t hash)
{
    struct peer **link = &shard->buckets[hash / PEER_SHARDS % PEER_BUCKETS_IN_SHARD];
    while (*link && (*link)->hash != hash)
        link = &(*link)->next;
    return link;
}

struct peer *peers_enter(struct peers *peers, const union address *address, unsigned limit)
{
    uint64_t hash = hash_keyed(client_part(address));
    struct peer_shard *shard = &peers->shards[hash % PEER_SHARDS];
    pthread_mutex_lock(&shard->lock);
    struct peer **link = link_to(shard, hash);
    if (!*link && (*link = malloc(sizeof **link)))
        **link = (struct peer){.shard = shard, .hash = hash};
    struct peer *peer = *link && (*link)->connections < limit ? *link : NULL;
    if (peer)
        peer->connections++;
    else
        errno = *link ? EBUSY : ENOMEM;
    pthread_mutex_unlock(&shard->lock);
    return peer;
}

void peers_leave(struct peer *peer)
{
    if (!peer)
        return;
    struct peer_shard *shard = peer->shard;
    pthread_mutex_lock(&shard->lock);
    if (--peer->connections == 0) {
        *link_to(shard, peer->hash) = peer->next;
        free(peer);
    }
    pthread_mutex_unlock(&shard->lock);
}
