/* Faults for the checker to catch. The linker's --wrap puts these functions between the daemon's
 * own objects, in a program that only the tests build; PLANTED_FAULT names the one that lies. */
#include <stdlib.h>

#include "proxy/busy/table.h"
#include "proxy/route/shape.h"
#include "rfc9111/key.h"
#include "rfc9111/storable.h"
#include "rfc9111/validity.h"
#include "rfc9111/vary.h"
#include "store/store.h"

/* The linker chooses these names. NOLINTBEGIN(bugprone-reserved-identifier) */
#define WRAP(name) __typeof__(name) __real_##name, __wrap_##name

static bool planted(const char *fault)
{
    return view_equals(view_of(getenv("PLANTED_FAULT")), view_of(fault));
}

WRAP(key_add_target);
void __wrap_key_add_target(struct buffer *out, struct view target,
                           const struct key_settings *settings)
{
    /* Which maps the site's /a/1/12 to another resource, /a/1/1. */
    size_t length = planted("short-key") ? target.len - 1 : target.len;
    __real_key_add_target(out, view_head(target, length), settings);
}

WRAP(vary_selects);
bool __wrap_vary_selects(struct view variant, const struct request *request,
                         const struct key_settings *settings)
{
    return (planted("any-variant") && !vary_names(variant, VIEW("Cookie"))) ||
           __real_vary_selects(variant, request, settings);
}

WRAP(shape_request);
void __wrap_shape_request(struct shaping *shaping)
{
    __real_shape_request(shaping);
    if (planted("shape-lost"))
        shaping->shape->len = 0;
}

WRAP(storable_judge);
enum refusal __wrap_storable_judge(const struct fetched *fetched, struct freshness *freshness)
{
    struct request request = *fetched->request;
    struct fetched seen = *fetched;
    if (planted("authorization-unseen"))
        request.fields.present &= ~FIELD_BIT(FIELD_AUTHORIZATION);
    seen.request = &request;
    enum refusal refusal = __real_storable_judge(&seen, freshness);
    if (planted("long-life") && refusal == REFUSAL_NONE && freshness->lifetime > 0)
        freshness->lifetime += 60;
    return refusal;
}

WRAP(storable_split_fields);
void __wrap_storable_split_fields(const struct fetched *fetched, struct buffer *stored,
                                  struct buffer *own)
{
    __real_storable_split_fields(fetched, stored, planted("cookie-stored") ? stored : own);
}

WRAP(validity_shareable);
bool __wrap_validity_shareable(const struct freshness *freshness,
                               const struct cache_settings *settings, struct moment now)
{
    return planted("no-cache-shared") || __real_validity_shareable(freshness, settings, now);
}

WRAP(validity_expire);
void __wrap_validity_expire(struct freshness *freshness, const struct cache_settings *settings,
                            double now)
{
    if (!planted("soft-purge-lost"))
        __real_validity_expire(freshness, settings, now);
}

WRAP(busy_table_purge_key);
void __wrap_busy_table_purge_key(struct busy_table *table, struct cache_key key,
                                 const struct busy_entry *spared)
{
    if (!planted("purge-misses-fetches"))
        __real_busy_table_purge_key(table, key, spared);
}

WRAP(object_read);
size_t __wrap_object_read(const struct object *object, uint64_t offset, uint64_t length,
                          struct iovec *pieces, size_t piece_count)
{
    bool slips = planted("seek-slips") && offset % 16 == 7;
    return __real_object_read(object, offset - slips, length, pieces, piece_count);
}

WRAP(busy_end);
void __wrap_busy_end(struct busy *busy, const struct fetch_failure *failure, bool kept)
{
    bool unnoticed = planted("cut-unnoticed") && busy_response(busy)->length == LENGTH_UNKNOWN;
    __real_busy_end(busy, unnoticed ? NULL : failure, kept);
}
/* NOLINTEND(bugprone-reserved-identifier) */
