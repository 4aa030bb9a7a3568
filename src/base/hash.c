#include "base/hash.h"

#include <sys/random.h>
#define XXH_STATIC_LINKING_ONLY /* for a state on the stack */
#include <xxhash.h>
#ifdef HAVE_XXHASH_DISPATCH
#define XXH_DISPATCH_DISABLE_REPLACE
#include <xxh_x86dispatch.h>
#define UPDATE_HASH XXH3_64bits_update_dispatch
#else
#define UPDATE_HASH XXH3_64bits_update
#endif

#include "base/check.h"

enum {
    SECRET_BYTES = 192
};

/* Whole random secrets, not seeds: XXH3's default secret has collisions under every seed. */
static char run_secret[SECRET_BYTES], cache_secret[SECRET_BYTES];

__attribute__((constructor)) static void draw_secrets(void)
{
    int failed = getentropy(run_secret, SECRET_BYTES) || getentropy(cache_secret, SECRET_BYTES);
    CHECK(!failed);
}

uint64_t hash_keyed(struct view bytes)
{
    return XXH3_64bits_withSecret(bytes.data, bytes.len, run_secret, SECRET_BYTES);
}

uint64_t hash_cache_key(struct view bytes)
{
    return XXH3_64bits_withSecret(bytes.data, bytes.len, cache_secret, SECRET_BYTES);
}

struct view hash_cache_secret(void)
{
    return (struct view){cache_secret, SECRET_BYTES};
}

bool hash_set_cache_secret(struct view secret)
{
    if (secret.len != SECRET_BYTES)
        return false;
    memmove(cache_secret, secret.data, SECRET_BYTES);
    return true;
}

uint64_t hash_stable(struct view bytes, uint64_t seed)
{
    return XXH3_64bits_withSeed(bytes.data, bytes.len, seed);
}

uint64_t hash_stable_pieces(const struct iovec *pieces, size_t count, uint64_t seed)
{
    XXH3_state_t state;
    XXH3_INITSTATE(&state);
    XXH3_64bits_reset_withSeed(&state, seed);
    for (size_t i = 0; i < count; i++)
        UPDATE_HASH(&state, pieces[i].iov_base, pieces[i].iov_len);
    return XXH3_64bits_digest(&state);
}
