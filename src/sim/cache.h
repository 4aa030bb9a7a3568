/* A simulated cache, whatever its policy: what a replay drives. One thread.
 *
 * An implementation embeds `struct sim_cache` as its first member. Validity is the replay's
 * business: a cache only decides what is resident. */
#ifndef TTLPROXY_SIM_CACHE_H
#define TTLPROXY_SIM_CACHE_H

#include <stdbool.h>
#include <stdint.h>

struct sim_request {
    double time;     /* seconds; never before the last request's */
    uint64_t size;   /* of the body; an object's size may change */
    uint32_t object; /* dense: objects are numbered from 0 as they first appear */
    uint32_t type;   /* 0 unless the replay has types */
};

/* Kept up to date as of the latest request. */
struct sim_usage {
    uint64_t size; /* bodies */
    uint64_t peak_size;
    double byte_seconds;
    double reserved_byte_seconds; /* the part of those that floors and targets reserved */
    double metadata_byte_seconds; /* everything else that the policy holds */
};

struct sim_cache {
    /* Returns whether the object was resident. `valid` says whether a resident copy may be served,
     * so the request is a hit when both hold; otherwise it is fetched again. */
    bool (*request)(struct sim_cache *cache, const struct sim_request *request, bool valid);
    /* Optional: a request for the object is coming, so its memory may be fetched. */
    void (*expect)(const struct sim_cache *cache, uint32_t object);
    void (*free)(struct sim_cache *cache);
    uint64_t overhead; /* what each object costs beside its body; set before the first request */
    struct sim_usage usage;
};

#endif
