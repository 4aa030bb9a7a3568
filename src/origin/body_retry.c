#include "origin/body_retry.h"

#include <stdlib.h>

#define XXH_STATIC_LINKING_ONLY /* for the size of its state */
#include <xxhash.h>

#include "base/check.h"
#include "base/hash.h"

struct body_retry {
    uint64_t description;
    XXH64_state_t delivered_hash;
    XXH64_state_t repeated_hash;
    uint64_t delivered;
    uint64_t repeated; /* of those, how many the present response has matched or supplied */
    size_t skipped;    /* the start of the bytes that are on offer, if it was a repetition */
};

static bool ends_with_nocase(struct view name, struct view end)
{
    return name.len >= end.len && view_equals_nocase(view_skip(name, name.len - end.len), end);
}

/* Fields that tie a head to its body, or that say who may see it. */
static bool describes_body(const struct field *field)
{
    return field->id == FIELD_ETAG || field->id == FIELD_LAST_MODIFIED || field->id == FIELD_VARY ||
           field->id == FIELD_SET_COOKIE ||
           view_starts_with_nocase(field->name, VIEW("Content-")) ||
           ends_with_nocase(field->name, VIEW("Cache-Control")) ||
           ends_with_nocase(field->name, VIEW("-Digest"));
}

/* A sum, so that the order of the fields does not count. */
static uint64_t describe(const struct response *response)
{
    uint64_t sum = hash_mix((uint64_t)response->status);
    for (size_t i = 0; i < response->fields.count; i++) {
        const struct field *field = &response->fields.items[i];
        if (describes_body(field))
            sum += hash_stable(field->value, field->id);
    }
    return sum;
}

struct body_retry *body_retry_new(const struct response *first)
{
    if (first->status == 101 ||
        view_starts_with_nocase(fields_get(&first->fields, FIELD_CONTENT_TYPE),
                                VIEW("text/event-stream")))
        return NULL;
    struct body_retry *retry = calloc(1, sizeof *retry);
    if (!retry)
        return NULL;
    retry->description = describe(first);
    XXH64_reset(&retry->delivered_hash, 0);
    return retry;
}

void body_retry_delivered(struct body_retry *retry, struct view bytes)
{
    CHECK(body_retry_caught_up(retry));
    XXH64_update(&retry->delivered_hash, bytes.data, bytes.len);
    retry->delivered += bytes.len;
    retry->repeated = retry->delivered;
    retry->skipped = 0;
}

bool body_retry_restart(struct body_retry *retry, const struct response *next)
{
    XXH64_reset(&retry->repeated_hash, 0);
    retry->repeated = 0;
    retry->skipped = 0;
    return describe(next) == retry->description;
}

bool body_retry_skip(struct body_retry *retry, struct view *bytes)
{
    if (body_retry_caught_up(retry)) {
        *bytes = view_skip(*bytes, retry->skipped);
        return true;
    }
    struct view repetition = view_head(*bytes, retry->delivered - retry->repeated);
    XXH64_update(&retry->repeated_hash, repetition.data, repetition.len);
    retry->repeated += repetition.len;
    *bytes = view_skip(*bytes, repetition.len);
    retry->skipped = bytes->len > 0 ? repetition.len : 0;
    return !body_retry_caught_up(retry) ||
           XXH64_digest(&retry->repeated_hash) == XXH64_digest(&retry->delivered_hash);
}

bool body_retry_caught_up(const struct body_retry *retry)
{
    return retry->repeated == retry->delivered;
}
