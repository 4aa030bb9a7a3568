/* The parameters of an admin request. Any thread. */
#ifndef TTLPROXY_ADMIN_QUERY_H
#define TTLPROXY_ADMIN_QUERY_H

#include "base/buffer.h"

struct parameter {
    const char *name;
    bool repeats; /* it may; its values are then joined by line feeds */
    bool given;
    struct buffer value; /* percent-decoded once; "+" stays */
};

/* Fills the `parameters` that the query gives. Returns NULL, or a static sentence if it names
 * another, names one twice or is malformed. Either way the caller then calls query_free(). */
const char *query_parse(struct view query, struct parameter *parameters, size_t count);
void query_free(struct parameter *parameters, size_t count);

#endif
