/* Asking a daemon's admin endpoint. One thread. */
#ifndef TTLPROXY_CTL_ENDPOINT_H
#define TTLPROXY_CTL_ENDPOINT_H

#include <jansson.h>

#include "base/buffer.h"

struct endpoint {
    const char *address; /* HOST:PORT, or a URL */
    const char *token;   /* or NULL */
};

/* The answer to a GET or POST of `target`, as a new reference. NULL after adding a line with the
 * cause to `errors`. */
json_t *endpoint_ask(const struct endpoint *endpoint, bool post, const char *target,
                     struct buffer *errors);

/* Adds `text` as a value in a query. */
void endpoint_add_encoded(struct buffer *out, const char *text);

#endif
