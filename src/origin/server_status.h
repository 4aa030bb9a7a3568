/* What is reported of one server. */
#ifndef TTLPROXY_ORIGIN_SERVER_STATUS_H
#define TTLPROXY_ORIGIN_SERVER_STATUS_H

#include <stdbool.h>
#include <stdint.h>

struct server_status {
    const char *url;
    bool up;
    uint64_t requests; /* these two carry over a reload */
    uint64_t failures;
};

#endif
