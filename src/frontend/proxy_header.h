/* The PROXY protocol's header, versions 1 and 2, by which a load balancer names its client. No I/O;
 * any thread. */
#ifndef TTLPROXY_FRONTEND_PROXY_HEADER_H
#define TTLPROXY_FRONTEND_PROXY_HEADER_H

#include "base/address.h"

enum {
    PROXY_HEADER_SIZE_MAX = 4096
};

enum proxy_header_outcome {
    PROXY_HEADER_PARTIAL,
    PROXY_HEADER_COMPLETE,
    PROXY_HEADER_INVALID,
};

/* Reads the header at the start of `bytes`. When it is complete, sets `size`, and `client` if it
 * names one over TCP: a balancer's own health check does not. */
enum proxy_header_outcome proxy_header_parse(struct view bytes, size_t *size,
                                             union address *client);

#endif
