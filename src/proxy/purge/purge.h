/* Purging. A purge covers every variant, both schemes, and every fetch under way. A soft one marks
 * objects stale instead of removing them. */
#ifndef TTLPROXY_PROXY_PURGE_PURGE_H
#define TTLPROXY_PROXY_PURGE_PURGE_H

#include "config/config.h"
#include "http/url.h"
#include "proxy/route/purge_match.h"

struct busy_entry;
struct proxy;

struct purge_order {
    enum purge_kind kind;
    struct view text; /* a URL or the start of one; tags, one to a line; or a type's name */
    bool soft;
    struct view origin; /* if this node has one of that name, others' objects are spared */
};

/* A copy that points into `storage`, which has purge_order_size() bytes. */
size_t purge_order_size(const struct purge_order *order);
struct purge_order purge_order_copy(const struct purge_order *order, char *storage);

/* By kind: what the admin endpoint and the fleet's stream call it. */
extern const char *const purge_selectors[PURGE_EVERYTHING];

/* False if its text is empty, or not the URL that it should be. */
bool purge_order_is_valid(const struct purge_order *order);

enum purge_result {
    PURGE_STARTED,
    PURGE_BAD_URL,
    PURGE_NO_MEMORY
};

/* Control thread. After PURGE_STARTED, `done` is called once the purge is complete, perhaps before
 * this returns. It is `durable` unless a crash could undo it. The order is copied. */
enum purge_result purge_start(struct proxy *proxy, const struct purge_order *order,
                              void (*done)(void *context, uint64_t objects, bool durable),
                              void *context);

/* Control thread, once no sweep is left: blocks until every purge is complete. */
void purge_finish_commits(struct proxy *proxy);

/* Removes a URL that an unsafe request has changed, sparing that request's own fetch. Returns
 * whether anything was stored for it, and leaves the commit to the caller. Any thread. */
bool purge_invalidate(struct proxy *proxy, const struct config *config, const struct url *url,
                      const struct busy_entry *spared);

#endif
