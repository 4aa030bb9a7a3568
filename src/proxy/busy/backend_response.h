/* The head of an origin's response, and what the cache made of it. Plain data. It belongs to a busy
 * object; the fetch driver fills it, and once that has announced it, it never changes. */
#ifndef TTLPROXY_PROXY_BUSY_BACKEND_RESPONSE_H
#define TTLPROXY_PROXY_BUSY_BACKEND_RESPONSE_H

#include "base/buffer.h"
#include "http/cache_settings.h"
#include "http/freshness.h"
#include "rfc9111/selection.h"

struct backend_response {
    int status;
    int origin_status; /* 304 after a revalidation */
    struct buffer head;
    struct buffer own; /* fields for the leader alone */
    struct buffer variant;
    int64_t length;
    uint16_t type;                         /* a slot */
    uint64_t config_digest;                /* for the disk tier */
    const struct cache_settings *settings; /* valid until the fetch ends */
    struct freshness freshness;
    bool storable;
    bool shareable;
    bool stored;        /* as far as is known now */
    bool declined;      /* not worth its memory; its requests are counted with its head */
    bool manifest;      /* of a large object: nobody is served from this fetch */
    bool confirmed;     /* the body is that of the stored response */
    const char *detail; /* why it is not stored */
};

static inline struct representation backend_representation(const struct backend_response *response)
{
    return (struct representation){response->status, buffer_view(&response->head),
                                   response->length};
}

#endif
