#include "proxy/route/config_digest.h"

/* A digest takes the lists in any order, and a number in the same form on every machine. */
static uint64_t add_list(uint64_t digest, struct view_list list)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < list.count; i++)
        sum += hash_stable(list.items[i], 0);
    return hash_mix(digest + 1) ^ sum;
}

uint64_t config_digest_of(const struct config *config, const struct decision *decision,
                          const struct cache_settings *settings)
{
    const struct origin_config *origin = &config->origins[decision->origin];
    const struct key_settings *key = &decision->type->key;
    uint64_t digest =
        hash_stable(view_of(origin->host_header), 2 * settings->set_cookie + key->query_sort);
    digest = add_list(digest, origin->urls);
    digest = add_list(digest, key->query_drop);
    digest = add_list(digest, key->query_keep);
    return add_list(digest, key->ignore_cookies);
}
