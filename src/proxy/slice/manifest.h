/* Large objects, kept in slices. Pure.
 *
 * Under the URL's key stands a manifest: an empty object of status 206, with the response's fields
 * and freshness. Each slice is an object of its own, whose key has the manifest's id. A new version
 * gets a new id, and a slice is taken only with the manifest's validator and length, so two
 * versions are never mixed. */
#ifndef TTLPROXY_PROXY_SLICE_MANIFEST_H
#define TTLPROXY_PROXY_SLICE_MANIFEST_H

#include "http/range.h"
#include "rfc9111/selection.h"
#include "store/object.h"

enum {
    MANIFEST_STATUS = 206
};

struct manifest {
    uint64_t id;
    uint64_t slice_size;
    struct representation whole;
};

static inline bool is_manifest(const struct object_meta *meta)
{
    return meta->status == MANIFEST_STATUS;
}

/* The size of the whole, if this 200 or 206 shows that the origin serves it by range under a strong
 * validator; otherwise 0. `now` is wall time. */
uint64_t manifest_offered_length(const struct response *response, double now);

/* Adds what goes before the fields in a manifest's head. */
void manifest_add_preamble(struct buffer *head, const struct manifest *manifest);

/* Its head points into the object's. */
struct manifest manifest_read(const struct object *object);

/* What a client is served of any stored object: for a manifest, the whole that it stands for. */
struct representation stored_representation(const struct object *object,
                                            const struct object_meta *meta);

/* The field by which versions are told apart. */
enum field_id manifest_validator(const struct fields *fields);

#endif
