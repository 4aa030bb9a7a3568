/* What the admin endpoint's paths do. Control thread. */
#ifndef TTLPROXY_ADMIN_ROUTES_H
#define TTLPROXY_ADMIN_ROUTES_H

#include <event2/http.h>

#include "proxy/proxy.h"

/* What only the daemon can do. */
struct admin_hooks {
    bool (*reload)(void *context, struct buffer *errors);
    bool (*is_draining)(void *context);
    void (*complete_report)(void *context, struct report *report);
    void *context;
};

/* A request that auth_check() has let in. */
struct call {
    struct evhttp_request *request;
    struct view path;
    struct view query;
    struct proxy *proxy;
    const struct admin_hooks *hooks;
};

struct admin_route {
    const char *path;
    bool changes; /* so it takes POST; the others take GET and HEAD */
    bool open;    /* it tells nothing, and so needs no authorization */
    void (*answer)(const struct call *call);
};

/* NULL if there is none. */
const struct admin_route *admin_route_at(struct view path);

#endif
