#include "origin/splice.h"

#include <stdlib.h>

#define XXH_STATIC_LINKING_ONLY /* for the size of its state */
#include <xxhash.h>

#include "base/check.h"
#include "base/hash.h"

struct splice {
    uint64_t description;
    XXH64_state_t delivered_hash;
    XXH64_state_t repeated_hash;
    uint64_t delivered;
    uint64_t repeated; /* of those, how many the present response has matched or supplied */
    size_t skipped;    /* the start of the bytes that are on offer, if it was a repetition */
};

/* Fields that tie a head to its body, or that say who may see it. */
static bool describes_body(struct view name)
{
    static const char *const patterns[] = {
        "Content-*", "*Cache-Control", "ETag", "Last-Modified", "Vary", "Set-Cookie", "*-Digest"};
    for (size_t i = 0; i < COUNT_OF(patterns); i++)
        if (view_matches(name, view_of(patterns[i]), true))
            return true;
    return false;
}

/* A sum, so that the order of the fields does not count. */
static uint64_t describe(const struct response *response)
{
    uint64_t sum = hash_mix((uint64_t)response->status);
    for (size_t i = 0; i < response->fields.count; i++) {
        const struct field *field = &response->fields.items[i];
        if (describes_body(field->name))
            sum += hash_stable(field->value, field->id);
    }
    return sum;
}

struct splice *splice_new(const struct response *first)
{
    if (first->status == 101 ||
        view_starts_with_nocase(fields_get(&first->fields, FIELD_CONTENT_TYPE),
                                VIEW("text/event-stream")))
        return NULL;
    struct splice *splice = calloc(1, sizeof *splice);
    if (!splice)
        return NULL;
    splice->description = describe(first);
    XXH64_reset(&splice->delivered_hash, 0);
    return splice;
}

void splice_delivered(struct splice *splice, struct view bytes)
{
    CHECK(splice_caught_up(splice));
    XXH64_update(&splice->delivered_hash, bytes.data, bytes.len);
    splice->delivered += bytes.len;
    splice->repeated = splice->delivered;
    splice->skipped = 0;
}

bool splice_restart(struct splice *splice, const struct response *next)
{
    XXH64_reset(&splice->repeated_hash, 0);
    splice->repeated = 0;
    splice->skipped = 0;
    return describe(next) == splice->description;
}

bool splice_skip(struct splice *splice, struct view *bytes)
{
    if (splice_caught_up(splice)) {
        *bytes = view_skip(*bytes, splice->skipped);
        return true;
    }
    struct view repetition = view_head(*bytes, splice->delivered - splice->repeated);
    XXH64_update(&splice->repeated_hash, repetition.data, repetition.len);
    splice->repeated += repetition.len;
    *bytes = view_skip(*bytes, repetition.len);
    splice->skipped = bytes->len > 0 ? repetition.len : 0;
    return !splice_caught_up(splice) ||
           XXH64_digest(&splice->repeated_hash) == XXH64_digest(&splice->delivered_hash);
}

bool splice_caught_up(const struct splice *splice)
{
    return splice->repeated == splice->delivered;
}
