/* Keeps a node from refilling, out of a parent, what it has purged. Any thread; times are
 * monotonic, and 0 is never.
 *
 * Each request to a parent says how far this node has come in the stream of purges, and how long
 * ago it made a purge that the stream did not carry. A parent that is behind, or that was not told,
 * answers with nothing that it fetched before then. Only durations travel, so clocks need not
 * agree, and delay on the way errs on the safe side.
 *
 * Raise the barrier before starting a purge: a fetch is then either covered by the purge, or
 * carries the barrier. */
#ifndef TTLPROXY_FLEET_BARRIER_H
#define TTLPROXY_FLEET_BARRIER_H

#include "base/buffer.h"
#include "fleet/position.h"

struct barrier;

struct barrier *barrier_new(void); /* for free(); NULL without memory */

/* A purge that only this node knows of: of one URL, or of anything. */
void barrier_raise_url(struct barrier *barrier, uint64_t url_hash, double now);
void barrier_raise_all(struct barrier *barrier, double when);

/* A purge of the stream is about to be applied. After a gap, even an earlier position counts. */
void barrier_raise_to(struct barrier *barrier, struct position position, bool after_gap,
                      double now);

/* Every purge up to `position` has been applied. */
void barrier_passed(struct barrier *barrier, struct position position);

/* Adds a value for Purge-Barrier. `inherited` is the cut-off of the child that is being served. */
void barrier_add_value(struct barrier *barrier, struct buffer *out, uint64_t url_hash,
                       double inherited, double now);

/* The time before which this node's responses are too old for the child that sent `value`. */
double barrier_cutoff(struct barrier *barrier, struct view value, double now);

#endif
