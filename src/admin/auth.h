/* Who may use the admin endpoint. Any thread. */
#ifndef TTLPROXY_ADMIN_AUTH_H
#define TTLPROXY_ADMIN_AUTH_H

#include "base/buffer.h"

/* Each is NULL where the request has no such field. */
struct credentials {
    const char *host;
    const char *origin;
    const char *fetch_site;
    const char *authorization;
};

struct auth_result {
    int status; /* 0 lets it in */
    const char *cause;
};

/* `token` is NULL if none is configured. */
struct auth_result auth_check(const struct credentials *credentials, const char *token);

#endif
