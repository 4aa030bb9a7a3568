/* Residency policies: how long is an object worth its memory? No I/O, no HTTP, no locks.
 *
 * A type has one `policy`, which learns, and each worker has a `policy_local` for it, which decides
 * from its own copy of the timers and gathers what it saw. policy_fold() hands that over and brings
 * back new timers. A local belongs to one thread; the caller lets one thread at a time use a
 * `policy`. Times are monotonic seconds, and may step back a little from one worker to the next.
 * Only the two constructors can fail, with NULL. */
#ifndef TTLPROXY_POLICY_POLICY_H
#define TTLPROXY_POLICY_POLICY_H

#include <stdbool.h>
#include <stddef.h>

#include "base/buffer.h"
#include "policy/eviction/retention.h"
#include "policy/settings.h"
#include "policy/values.h"

struct policy;
struct policy_local;

struct policy *policy_new(const struct policy_settings *settings);
void policy_free(struct policy *policy);

/* Takes new settings, and keeps whatever it has learnt that still applies. */
void policy_configure(struct policy *policy, const struct policy_settings *settings);

struct policy_local *policy_local_new(const struct policy *policy);
void policy_local_free(struct policy_local *local);

/* Accounts for a request and sets the object's new residence. `residence` comes in as the object or
 * its ghost had it, and is zeroed for FOUND_NOTHING. This is the hit path: it never allocates. */
void policy_request(struct policy_local *local, const struct policy_event *event,
                    struct residence *residence, double now);

/* Whether `local` has gathered enough to be folded before its next request. */
bool policy_should_fold(const struct policy_local *local);

/* Cheap, and may be called at any time: also with nothing gathered, to fetch new timers. */
void policy_fold(struct policy *policy, struct policy_local *local,
                 const struct policy_pressure *pressure, double now);

/* The costly part of learning, in bounded time; it returns at once when none is due. The daemon
 * calls it every few milliseconds from outside the workers, the simulator after each fold. It needs
 * no time: refits go by requests, and open intervals are counted up to the last one. */
void policy_learn(struct policy *policy);

struct policy_status policy_status(const struct policy *policy);

/* How the type's objects are to be held for now. Its table lasts until the next policy_learn(). */
struct retention policy_retention(const struct policy *policy);

/* Bytes that the policy itself holds, and that each of its locals does. */
size_t policy_memory(const struct policy *policy);
size_t policy_local_memory(const struct policy *policy);

enum {
    CURVE_POINTS_MAX = 100
};

struct curve_point {
    double ratio;
    double size;      /* mean body bytes held */
    double footprint; /* the same with keys, heads and overhead */
};

struct curve {
    double highest; /* the ratio that unlimited memory would reach */
    size_t count;
    struct curve_point points[CURVE_POINTS_MAX]; /* by rising ratio */
};

/* What each target would cost this type under its policy, estimated from a sample of its traffic.
 * False while there is too little evidence. */
bool policy_curve(const struct policy *policy, struct curve *ohr, struct curve *bhr);

/* What has been learnt, as versioned bytes that hold no absolute time, for a warm restart.
 * policy_restore() changes nothing and returns false if it cannot use them. */
void policy_save(const struct policy *policy, struct buffer *out);
bool policy_restore(struct policy *policy, struct view saved, double now);

#endif
