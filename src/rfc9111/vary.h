/* Variants of one URL (RFC 9111 §4.1). A variant is opaque bytes that name the fields a response
 * varies on and hold the request's normalised values; it is empty without Vary, unless
 * rules gave the request a shape, which then leads it. Equal bytes mean
 * the same variant, in every run. Pure; vary_selects() is on the hit path and allocates nothing for
 * ordinary requests. */
#ifndef TTLPROXY_RFC9111_VARY_H
#define TTLPROXY_RFC9111_VARY_H

#include "http/cache_settings.h"
#include "http/message.h"

enum {
    VARIANT_SIZE_MAX = 16 * 1024
};

/* False if no later request could select it: "*", a malformed list, or past the limit. */
bool vary_add_variant(struct buffer *out, const struct fields *response,
                      const struct request *request, const struct key_settings *settings);

bool vary_selects(struct view variant, const struct request *request,
                  const struct key_settings *settings);

/* Adds the variant that `request` would have under the same field names as `like`. */
void vary_add_sibling(struct buffer *out, struct view like, const struct request *request,
                      const struct key_settings *settings);

/* Whether the response of `variant` named the field `name` in Vary. */
bool vary_names(struct view variant, struct view name);

#endif
