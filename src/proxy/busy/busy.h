/* A busy object: a response that is being fetched, and the clients that read it as it arrives.
 *
 * One fetch driver writes it, from one worker. Readers may be on any worker; each reads at its own
 * pace from the stored object as it grows. A body that is not stored passes through a window
 * instead, and then the origin waits for the slowest reader. It lives until all have let go.
 *
 * Locks are taken in this order: the busy table's, a busy object's, then the store's or a
 * mailbox's. */
#ifndef TTLPROXY_PROXY_BUSY_BUSY_H
#define TTLPROXY_PROXY_BUSY_BUSY_H

#include "base/mailbox.h"
#include "origin/fetch.h"
#include "proxy/busy/backend_response.h"
#include "rfc9111/validity.h"
#include "store/object.h"

struct busy;
struct proxy;

/* A range further ahead than this is asked of the origin, rather than waited for. No slice_size
 * may be larger, since a slice can only be fetched whole. */
enum {
    RANGE_FAR = 8 * 1024 * 1024
};

enum busy_state {
    BUSY_AWAITING_HEAD,
    BUSY_STREAMING,
    BUSY_COMPLETE,
    BUSY_FAILED
};

struct fetch_failure {
    enum fetch_result result;
    int origin_status; /* an error that a stale response may cover, or 0 */
};

/* Fixed once it is announced or the fetch has ended. Only the driver writes to it. */
struct backend_response *busy_response(struct busy *busy);

/* For readers, each on its own worker. */

enum reader_state {
    READER_WAITING,
    READER_SERVED,   /* from this busy object, by its selection */
    READER_RETRY,    /* it looks again, and may share another fetch */
    READER_ALONE,    /* it needs a fetch of its own */
    READER_VERBATIM, /* likewise, with its Range left as it is */
};

/* Its owner sets the first group, and leaves the rest to this file. */
struct busy_reader {
    const struct request *request;
    const struct key_settings *keys;
    const struct request_directives *directives;
    struct selection *selection; /* filled when it is served */
    struct mailbox *mailbox;
    struct letter wake;
    bool leads; /* the fetch is for its request */

    enum reader_state state;
    uint64_t position;
    bool asleep;
    LIST_ENTRY(busy_reader) link; /* while it waits or is served */
};

enum join_result {
    JOINED,
    JOIN_UNSUITABLE, /* the response has begun, and is not for this reader */
    JOIN_CROWDED,    /* `max_waiters` wait for the head already */
};

/* Only before the fetch has ended, which the busy table's lock makes sure of. */
enum join_result busy_join(struct busy *busy, struct busy_reader *reader, unsigned max_waiters,
                           struct moment now);

/* No wake is posted after this. */
void busy_leave(struct busy *busy, struct busy_reader *reader);

struct busy_progress {
    enum reader_state reader;
    enum busy_state state;
    uint64_t size;                /* of the body so far */
    bool kept;                    /* once complete: the store has taken it */
    struct fetch_failure failure; /* once failed */
};

/* A reader that is still waiting will be woken. */
struct busy_progress busy_poll(struct busy *busy, struct busy_reader *reader);

/* As object_read(), with `count` in and out. Unless the fetch has ended, a reader that gets all
 * there is will be woken for more. */
struct busy_progress busy_read(struct busy *busy, struct busy_reader *reader, uint64_t offset,
                               uint64_t length, struct iovec *pieces, size_t *count);

/* The reader needs nothing before `position` any more. */
void busy_advance(struct busy *busy, struct busy_reader *reader, uint64_t position);

/* For the driver, on its worker. What it lends here must last until busy_end(). */

struct busy_options {
    struct proxy *proxy;
    uint64_t memory; /* the cache's, of which all windows may take a share */
    bool is_slice;   /* so it suits every reader that found the manifest */
    bool verbatim;   /* the origin applies the leader's Range and conditions */
    struct mailbox *mailbox;
    struct letter *attend; /* posted when a pause may be over, or no reader is left */
};

struct busy *busy_new(const struct busy_options *options); /* NULL without memory */

struct busy_head {
    struct object *object;          /* where the body is or will be; NULL for the window */
    const struct request *departed; /* of a leader that has hung up, and has asked all the same */
    bool purged;                    /* so only the leader stays */
};

/* Shows the response to the readers, and tells each whether it is served. */
void busy_announce(struct busy *busy, struct busy_head head, struct moment now);

/* The object has grown. */
void busy_grew(struct busy *busy, size_t bytes);

enum flow {
    FLOW_TAKEN,
    FLOW_PAUSED, /* not taken: offer the same again when `attend` is posted */
    FLOW_NO_MEMORY,
    FLOW_MALFORMED, /* these two come from filters only */
    FLOW_TRUNCATED,
};

/* Puts bytes in the window. */
enum flow busy_pass(struct busy *busy, struct view bytes);

uint64_t busy_size(const struct busy *busy);
bool busy_has_readers(struct busy *busy);
bool busy_has_followers(struct busy *busy);

/* What those who were served have asked for, whether or not they are still there. */
struct demand {
    uint64_t requests;
    uint64_t bytes;
};

/* Final while the busy table's lock keeps others from joining. */
void busy_demand(struct busy *busy, struct demand *leader, struct demand *followers);

/* Readers that still wait are told to retry, unless there is a `failure`. The driver's hold ends
 * here, and `attend` is withdrawn. */
void busy_end(struct busy *busy, const struct fetch_failure *failure, bool kept);

#endif
