/* What would become of a request, by the code that decides it in earnest. It touches neither the
 * store nor a limiter, so it needs no running proxy. Any thread. */
#ifndef TTLPROXY_ADMIN_EXPLAIN_H
#define TTLPROXY_ADMIN_EXPLAIN_H

#include <jansson.h>

#include "config/config.h"

/* `query` is that of GET /explain. A field that is set for the origin may hold a credential, so its
 * text is given only with `shows_secrets`. Returns a new reference; or NULL, with a static sentence
 * in `problem`, which is NULL if memory ran out. */
json_t *explain(const struct config *config, struct view query, bool shows_secrets,
                const char **problem);

#endif
