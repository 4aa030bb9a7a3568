#include "proxy/fetch/invalidate.h"

#include "proxy/purge/purge.h"
#include "proxy/runtime/state.h"
#include "rfc9111/key.h"

/* The origin has made the change, so a slow disk may delay the answer but not withhold it. */
static const double commit_patience_seconds = 1;

/* Both return whether anything was removed. */
static bool invalidate_url(struct flight *flight, const struct url *url)
{
    return purge_invalidate(flight->proxy, flight->ref->generation->config, url, flight);
}

static bool invalidate_reference(struct flight *flight, struct view reference)
{
    char storage[1024];
    struct buffer text = buffer_on(storage, sizeof storage);
    struct url url;
    bool removed = key_add_reference(&text, &flight->route.url, reference) &&
                   url_parse(buffer_view(&text), &url) && invalidate_url(flight, &url);
    buffer_free(&text);
    return removed;
}

static void on_committed(void *flight, bool durable)
{
    (void)durable;
    flight_wake_leader(flight);
}

void invalidate_changed(struct flight *flight, const struct fields *fields)
{
    bool removed = invalidate_url(flight, &flight->route.url);
    for (size_t i = 0; i < fields->count; i++)
        if (fields->items[i].id == FIELD_LOCATION || fields->items[i].id == FIELD_CONTENT_LOCATION)
            removed |= invalidate_reference(flight, fields->items[i].value);
    if (!removed || !flight->proxy->disk)
        return;
    flight->commit = (struct durability_wait){.done = on_committed, .context = flight};
    durability_wait_start(&flight->commit, flight->proxy->disk, flight->worker->loop.base,
                          commit_patience_seconds);
    if (!flight->leader)
        durability_wait_cancel(&flight->commit);
}
