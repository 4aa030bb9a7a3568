/* One fetch from an origin, and the clients that read from it.
 *
 * The worker that began it drives it (fill.h). Readers may be on any worker; each reads at its own
 * pace from the object as it grows. A body that is not stored passes through a window instead, and
 * then the origin waits for the slowest reader.
 *
 * Locks are taken in this order: the flight table's, a flight's, then the store's or a mailbox's.
 */
#ifndef TTLPROXY_PROXY_BUSY_BUSY_H
#define TTLPROXY_PROXY_BUSY_BUSY_H

#include <pthread.h>

#include "base/mailbox.h"
#include "origin/fetch.h"
#include "proxy/busy/window.h"
#include "proxy/route/decision.h"
#include "proxy/runtime/durability_wait.h"
#include "rfc9111/selection.h"
#include "rfc9111/validity.h"
#include "store/object.h"

/* A range further ahead than this is asked of the origin, rather than waited for. No slice_size
 * may be larger, since a slice can only be fetched whole. */
enum {
    RANGE_FAR = 8 * 1024 * 1024
};

enum seat {
    SEAT_WAITING,
    SEAT_TAKEN,    /* it is served from this flight, by its selection */
    SEAT_RETRY,    /* it looks again, and may share another flight */
    SEAT_ALONE,    /* it needs a fetch of its own */
    SEAT_VERBATIM, /* likewise, with its Range left as it is */
};

/* A client's place in a flight. It sets the first group, and leaves the rest to this file. */
struct reader {
    const struct request *request;
    const struct request_directives *directives;
    struct selection *selection;
    struct mailbox *mailbox;
    struct letter wake;

    enum seat seat;
    uint64_t position;
    bool asleep;
    LIST_ENTRY(reader) link; /* while it waits or is served */
};

/* The response's head and what was made of it. Fixed once it is announced. */
struct arrival {
    int status;
    int origin_status; /* 304 after a revalidation */
    struct buffer head;
    struct buffer own; /* fields for the leader alone */
    struct buffer variant;
    int64_t length;
    uint8_t type;           /* a slot */
    uint64_t config_digest; /* for the disk tier */
    const struct cache_settings *settings;
    struct freshness freshness;
    bool storable;
    bool shareable;
    bool stored;        /* as far as is known now */
    bool manifest;      /* of a large object: nobody is served from this flight */
    bool confirmed;     /* the body is that of the stored response */
    const char *detail; /* why it is not stored */
};

/* Part of a large object (manifest.h). */
struct slice {
    struct object *manifest; /* NULL if it is no slice */
    struct range span;
};

struct failure {
    enum fetch_result result;
    int origin_status; /* an error that a stale response may cover, or 0 */
};

/* What some readers asked for. */
struct interest {
    uint64_t requests;
    uint64_t bytes;
    uint64_t wholes; /* bodies whose length was unknown, and is not in `bytes` */
};

enum flight_state {
    FLIGHT_ASKING,
    FLIGHT_ARRIVING,
    FLIGHT_COMPLETE,
    FLIGHT_FAILED
};

struct flight {
    /* Fixed from the start; the route's type and the arrival's settings only until the end. */
    struct proxy *proxy;
    struct proxy_worker *worker;
    struct request *request;
    struct route route;
    uint16_t origin; /* a slot */
    bool for_cache;  /* as in struct forward */
    bool background;
    bool may_slice;
    struct slice slice; /* it holds the manifest until the end */
    struct mailbox *mailbox;
    struct letter attend; /* asks its worker to go on, or to see that nobody is left */
    _Atomic unsigned references;

    /* Its worker's. */
    struct generation_ref *ref;
    struct fetch *fetch;
    double sent;
    struct object *stale; /* what it revalidates */
    struct freshness stale_freshness;
    bool validating;
    bool drafting;
    struct buffer upload;
    bool upload_ended;
    struct buffer interims;
    struct durability_wait commit; /* of what it has invalidated: the leader's reply waits for it */
    LIST_ENTRY(flight) worker_link;

    /* Under the flight table's lock, but only its own worker changes `listed`. */
    struct {
        bool listed;
        bool joinable;
        bool announced;
        bool purged;
        uint64_t superseded;   /* the identity of a response that was asked for later, and stored */
        struct buffer variant; /* the one expected, until the head says */
        struct pending_purge *pending;
        LIST_ENTRY(flight) link;
    } listing;

    /* Under `lock`. Only its own worker changes the body, and so may read it without. */
    pthread_mutex_t lock;
    enum flight_state state;
    struct arrival arrival;
    struct failure failure;
    struct reader *leader; /* whose request it is; NULL once gone */
    LIST_HEAD(, reader) readers;
    unsigned waiters; /* readers that joined before the head, and have not left without it */
    struct interest leading;
    struct interest following;
    uint64_t size;         /* of the body so far */
    struct object *object; /* has the body up to where the window starts */
    struct window window;
    bool paused;
    bool kept; /* the store has taken it; readers may look once it is complete */

    char key[];
};

/* Copies the request and the route, and holds one reference. NULL without memory. */
struct flight *flight_new(struct proxy_worker *worker, const struct request *request,
                          const struct route *route);
void flight_release(struct flight *flight);

/* The arrival, as the store would know it. */
struct object_meta flight_meta(const struct flight *flight);

/* For readers, each on its own worker. */

/* Returns false, with nothing changed, if a response that has begun is not for this reader. */
bool flight_join(struct flight *flight, struct reader *reader, bool leads, struct moment now);

/* Whether `most` readers wait for the head already. */
bool flight_is_crowded(struct flight *flight, unsigned most);

/* No wake is posted after this. */
void flight_leave(struct flight *flight, struct reader *reader);

struct flight_news {
    enum seat seat;
    enum flight_state state;
    uint64_t size;
};

/* A reader that is still waiting will be woken. */
struct flight_news flight_poll(struct flight *flight, struct reader *reader);

/* As object_read(), with `count` in and out. Unless the flight has ended, a reader that gets all
 * there is will be woken for more. */
struct flight_news flight_read(struct flight *flight, struct reader *reader, uint64_t offset,
                               uint64_t length, struct iovec *pieces, size_t *count);

/* The reader needs nothing before `position` any more. */
void flight_advance(struct flight *flight, struct reader *reader, uint64_t position);

/* For its own worker. */

/* Shows the arrival, and gives every reader its seat. If it was `purged`, only the leader stays. */
void flight_announce(struct flight *flight, bool purged, struct moment now);

/* The object has grown. */
void flight_grew(struct flight *flight, size_t bytes);

enum flow {
    FLOW_TAKEN,
    FLOW_PAUSED,
    FLOW_NO_MEMORY
};

/* Puts bytes in the window. After a pause, `attend` is posted when there may be room. */
enum flow flight_pass(struct flight *flight, struct view bytes);

bool flight_has_readers(struct flight *flight);
void flight_wake_leader(struct flight *flight);

/* Readers that have no seat yet are told to retry, unless there is a `failure`. */
void flight_end(struct flight *flight, const struct failure *failure);

#endif
