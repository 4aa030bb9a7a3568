/* One part of a large object (manifest.h): its key, the request for it, and the check of the
 * answer. Pure. */
#ifndef TTLPROXY_PROXY_SLICE_SLICE_H
#define TTLPROXY_PROXY_SLICE_SLICE_H

#include "proxy/slice/manifest.h"

struct slice {
    struct object *manifest; /* borrowed; NULL if it is no slice */
    struct range span;
};

/* The one that holds `offset`. */
struct slice slice_at(struct object *manifest, uint64_t offset);

/* Adds what follows the manifest's key in its own. */
void slice_add_key_suffix(struct buffer *key, const struct slice *slice);

/* Adds Range and If-Range to a request's block. */
void slice_add_request_fields(struct buffer *block, const struct slice *slice);

/* Whether a response's fields have the manifest's validator. */
bool slice_has_version(const struct slice *slice, const struct fields *fields);

/* Whether `response` is exactly that slice of that version. */
bool slice_is_answered_by(const struct slice *slice, const struct response *response);

/* Adds its head: only the fields by which purges and types find it. */
void slice_add_head(struct buffer *head, const struct slice *slice, struct view_list tag_headers);

#endif
