#include "proxy/fetch/invalidate.h"

#include "proxy/purge/purge.h"
#include "rfc9111/key.h"

static bool invalidate_url(const struct backend_request *bereq, const struct url *url,
                           const struct busy_entry *own)
{
    return purge_invalidate(bereq->worker->proxy, bereq->ref->generation->config, url, own);
}

static bool invalidate_reference(const struct backend_request *bereq, struct view reference,
                                 const struct busy_entry *own)
{
    char storage[1024];
    struct buffer text = buffer_on(storage, sizeof storage);
    struct url url;
    bool removed = key_add_reference(&text, &bereq->decision.client_url, reference) &&
                   url_parse(buffer_view(&text), &url) && invalidate_url(bereq, &url, own);
    buffer_free(&text);
    return removed;
}

bool invalidate_changed(const struct backend_request *bereq, const struct response *response,
                        const struct busy_entry *own)
{
    const struct fields *fields = &response->fields;
    if (response->status < 200 || response->status >= 400 ||
        method_is_safe(bereq->request->method_name))
        return false;
    bool removed = invalidate_url(bereq, &bereq->decision.client_url, own);
    for (size_t i = 0; i < fields->count; i++)
        if (fields->items[i].id == FIELD_LOCATION || fields->items[i].id == FIELD_CONTENT_LOCATION)
            removed |= invalidate_reference(bereq, fields->items[i].value, own);
    return removed;
}
