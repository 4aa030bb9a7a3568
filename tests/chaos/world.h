/* The site that the origin serves, the clients ask for and the checker knows. All of it follows
 * from the seed, but for the versions and purges so far. Any thread.
 *
 * Nothing in this folder uses the daemon's HTTP code or rules, so that it cannot share their
 * faults.
 */
#ifndef TTLPROXY_CHAOS_WORLD_H
#define TTLPROXY_CHAOS_WORLD_H

#include <stdatomic.h>

#include "base/buffer.h"
#include "base/random.h"

enum {
    RESOURCES =
        2048, /* the even ones are steady.test's; the odd ones, of the same paths, shaky.test's */
    GROUPS = 16, /* of a directory, for purges by prefix */
    TAGS = 61,
    USERS = 3,
    FLAVOURS = 3,
    SLICED_ABOVE = 40 * 1024,
    SHAKY_TIMEOUT_MS = 300
};

/* Each is a type of the same name, except that reloads move the last from one type to another. */
enum {
    DIRECTORIES = 7
};
extern const char *const directories[DIRECTORIES];

enum credential {
    BY_NOTHING,
    BY_COOKIE,
    BY_AUTHORIZATION,
    BY_ADDRESS
};

/* How the origin treats a resource, and so what a cache may do with it. Times are in seconds. */
struct kind {
    const char *control;
    const char *vary;
    double lifetime;   /* 0: it answers its own request only */
    double refreshing; /* how stale it may be served at any time */
    double troubled;   /* and when the origin fails */
    enum credential personal;
    bool flavoured;
    bool sets_cookie;
    /* If set, the end of its path: the origin sends no Vary, and only rules keep its forms apart.
     */
    const char *ruled;
};

/* Whether only the response to a request without credentials may be shared, and then with anybody.
 */
static inline bool shares_only_anonymous(const struct kind *kind)
{
    return kind->personal != BY_NOTHING && !kind->vary && !kind->ruled && kind->lifetime > 0;
}

struct resource {
    unsigned index;
    unsigned directory, group, tag;
    const struct kind *kind;
    char path[40];
    _Atomic unsigned version;
    bool shaky;
    /* When the latest purge began, of those that have been acknowledged. */
    _Atomic double purged;
    _Atomic double softly_purged;
    _Atomic double invalidated; /* by a POST */
};

/* One representation. Its ETag spells it out, and its size and every byte follow from it. */
struct identity {
    unsigned resource, secure, flavour, user, version;
};

struct text {
    char text[80];
};

extern uint64_t seed;
extern struct resource resources[RESOURCES];

void world_start(void);

const char *host_of(const struct resource *resource);

/* The first are far more popular than the last. */
struct resource *pick_resource(struct random *random, bool shaky);

void raise_to(_Atomic double *time, double later);

struct text identity_tag(struct identity identity);
bool identity_parse(struct view tag, struct identity *identity);
size_t identity_size(struct identity identity);
void identity_add_body(struct buffer *out, struct identity identity, size_t first, size_t length);
bool identity_has_bytes(struct identity identity, size_t first, struct view bytes);

static inline bool one_in(struct random *random, uint64_t count)
{
    return random_below(random, count) == 0;
}

void pause_for(double seconds);

#endif
