/* Validators: conditional requests from clients and to origins, and the updates that follow
 * (RFC 9111 §3.2 and §4.3, RFC 9110 §13). `stored` is a stored response's fields. Pure. */
#ifndef TTLPROXY_RFC9111_CONDITIONAL_H
#define TTLPROXY_RFC9111_CONDITIONAL_H

#include "http/message.h"

/* Whether If-None-Match or If-Modified-Since turns this response into a 304. `now` is wall time. */
bool conditional_not_modified(const struct request *request, int status,
                              const struct fields *stored, double now);

/* Adds the block of fields that such a 304 carries. */
void conditional_add_304_fields(struct buffer *block, const struct fields *stored);

/* Whether Range applies: there is no If-Range, or it matches strongly. */
bool conditional_range_applies(const struct request *request, const struct fields *stored,
                               double now);

/* Adds If-None-Match and If-Modified-Since to a block; false if there is no validator. For a stored
 * 2xx only: a 304 would otherwise keep a 404 alive after the resource has come to exist. The date
 * is left out for a `personal` response, since another client's page can have the same one. */
bool conditional_add_validators(struct buffer *block, const struct fields *stored, bool personal);

/* Whether a 304 to our validators, or a 200 to HEAD, speaks of the stored response. */
bool conditional_confirms(const struct response *update, const struct fields *stored,
                          uint64_t stored_length);

/* Fills `merged` with the stored fields as `update` changes them, as if the origin had just sent
 * them all: so it has the update's Age, Date and Set-Cookie, and none of its hop-by-hop fields.
 * False if the array is full. */
bool conditional_merge(struct fields *merged, const struct fields *stored,
                       const struct fields *update);

#endif
