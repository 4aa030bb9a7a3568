#include "proxy/purge/parents.h"

#include "base/hash.h"
#include "fleet/barrier.h"
#include "proxy/runtime/state.h"

uint64_t parents_affinity(struct view key)
{
    struct url url = cache_key_url(key);
    return hash_stable(url.target, hash_stable(url.host, 0));
}

void parents_add_barrier(struct buffer *block, struct proxy *proxy, uint64_t affinity,
                         double cutoff)
{
    buffer_add(block, VIEW("Purge-Barrier: "));
    barrier_add_value(proxy->barrier, block, affinity, cutoff, clock_monotonic());
    buffer_add(block, VIEW("\r\n"));
}

struct cutoff parents_child_cutoff(struct proxy *proxy, const struct request *request,
                                   const struct origin_config *origin, double now)
{
    if (!fields_has(&request->fields, FIELD_PURGE_BARRIER))
        return (struct cutoff){0};
    struct view value = fields_get_only(&request->fields, FIELD_PURGE_BARRIER);
    return (struct cutoff){barrier_cutoff(proxy->barrier, value, now), origin->parents.count > 0};
}

void parents_raise_url(struct proxy *proxy, const struct config *config, const struct url *url)
{
    char storage[1024];
    struct buffer key = buffer_on(storage, sizeof storage);
    struct decision decision;
    if (!decide_url(&decision, config, url, &key))
        barrier_raise_all(proxy->barrier, clock_monotonic());
    else if (config->rule_count > 0 || /* which may send it to any origin */
             (decision.origin >= 0 && config->origins[decision.origin].parents.count > 0))
        barrier_raise_url(proxy->barrier, parents_affinity(decision.key.text), clock_monotonic());
    buffer_free(&key);
}
