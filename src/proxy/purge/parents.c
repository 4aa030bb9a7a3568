#include "proxy/purge/parents.h"

#include "base/hash.h"
#include "fleet/barrier.h"
#include "proxy/runtime/state.h"

uint64_t parents_affinity(const struct route *route)
{
    return hash_stable(route->url.target, hash_stable(route->url.host, 0));
}

void parents_add_barrier(struct buffer *block, struct proxy *proxy, uint64_t affinity,
                         double cutoff)
{
    buffer_add(block, VIEW("Purge-Barrier: "));
    barrier_add_value(proxy->barrier, block, affinity, cutoff, clock_monotonic());
    buffer_add(block, VIEW("\r\n"));
}

bool parents_hear_child(struct client *client, struct proxy *proxy, const struct request *request,
                        const struct origin_config *origin, double now)
{
    if (!fields_has(&request->fields, FIELD_PURGE_BARRIER))
        return true;
    if (!client->is_child)
        return false;
    struct view value = fields_get_only(&request->fields, FIELD_PURGE_BARRIER);
    client->cutoff =
        (struct cutoff){barrier_cutoff(proxy->barrier, value, now), origin->parents.count > 0};
    return true;
}

void parents_raise_url(struct proxy *proxy, const struct config *config, const struct url *url)
{
    char storage[1024];
    struct buffer key = buffer_on(storage, sizeof storage);
    struct route route;
    if (!route_find(&route, config, url, &key))
        barrier_raise_all(proxy->barrier, clock_monotonic());
    else if (route.origin >= 0 && config->origins[route.origin].parents.count > 0)
        barrier_raise_url(proxy->barrier, parents_affinity(&route), clock_monotonic());
    buffer_free(&key);
}
