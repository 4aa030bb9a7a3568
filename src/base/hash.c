#include "base/hash.h"

#include <sys/random.h>
#include <xxhash.h>

#include "base/check.h"

/* A whole random secret, not a seed: XXH3's default secret has collisions under every seed. */
static unsigned char secret[192];

__attribute__((constructor)) static void draw_secret(void)
{
    int failed = getentropy(secret, sizeof secret);
    CHECK(!failed);
}

uint64_t hash_keyed(struct view bytes)
{
    return XXH3_64bits_withSecret(bytes.data, bytes.len, secret, sizeof secret);
}

uint64_t hash_stable(struct view bytes, uint64_t seed)
{
    return XXH3_64bits_withSeed(bytes.data, bytes.len, seed);
}
