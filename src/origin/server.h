/* One URL of an origin, and what is known of its health. Any thread. */
#ifndef TTLPROXY_ORIGIN_SERVER_H
#define TTLPROXY_ORIGIN_SERVER_H

#include "config/config.h"
#include "origin/server_status.h"

struct server {
    const struct origin_config *config;
    uint64_t id;             /* no other server has it, before or after a reload */
    double created;          /* monotonic */
    const char *url;         /* as configured */
    struct view host;        /* the URL's, with any port; "localhost" for a socket */
    const char *socket_path; /* or NULL */
    bool secure;
    bool is_parent;               /* left for the caller to set */
    struct server_health *health; /* shared with the same URL before a reload */
};

/* `previous` may be NULL. False without memory. */
bool server_init(struct server *server, const struct origin_config *config, struct view url,
                 const struct server *previous, double now);
void server_destroy(struct server *server);

/* Passive evidence, from fetches. */
enum server_fault {
    SERVER_UNREACHABLE,  /* takes it down at once */
    SERVER_NO_RESPONSE,  /* no answer; takes it down if it goes on, since one URL may be to blame */
    SERVER_BAD_RESPONSE, /* a bad or broken answer; only counted */
};

void server_count_request(const struct server *server);
void server_answered(const struct server *server);
void server_failed(const struct server *server, enum server_fault fault, const char *cause,
                   double now);

/* Active evidence: a request for health_path or, where there is none, a bare connection to a
 * server that was unreachable. `cause` is NULL for a success. */
bool server_wants_check(const struct server *server);
void server_checked(const struct server *server, const char *cause, double now);

/* Whether to send it a request. A server that has been down for a while is given one, to try it. */
bool server_accepts(const struct server *server, double now);

/* Whether it is down, on evidence that is still recent. */
bool server_is_failing(const struct server *server, double now);

struct server_status server_status(const struct server *server);

#endif
