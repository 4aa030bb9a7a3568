/* Hashing, by XXH3. Any thread. */
#ifndef TTLPROXY_BASE_HASH_H
#define TTLPROXY_BASE_HASH_H

#include <sys/uio.h>

#include "base/view.h"

/* Keyed with a secret drawn at start-up, so that clients cannot aim keys at one bucket. */
uint64_t hash_keyed(struct view bytes);

/* The same for cache keys and variants, with a secret of their own that a warm restart keeps. */
uint64_t hash_cache_key(struct view bytes);

/* That secret, and a saved one in its place: before anything is hashed with it, and while no other
 * thread could be. False, with nothing changed, if its length is wrong. */
struct view hash_cache_secret(void);
bool hash_set_cache_secret(struct view secret);

/* The same in every run: for checksums, digests and simulations. Chain calls through `seed`. */
uint64_t hash_stable(struct view bytes, uint64_t seed);

/* The same of several pieces joined, and faster for many kilobytes. */
uint64_t hash_stable_pieces(const struct iovec *pieces, size_t count, uint64_t seed);

/* Spreads the bits of a number; no two numbers give the same result. */
static inline uint64_t hash_mix(uint64_t x)
{
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9U;
    x = (x ^ (x >> 27)) * 0x94d049bb133111ebU;
    return x ^ (x >> 31);
}

#endif
