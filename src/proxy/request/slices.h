/* The body of a transaction that is TXN_SLICED, as a source. It is read through one inner
 * transaction after another, each for a slice. These find, share and fetch their objects, steer the
 * policy and count their bytes as any other does, but the request is counted once, by what they
 * show. On the transaction's thread. */
#ifndef TTLPROXY_PROXY_REQUEST_SLICES_H
#define TTLPROXY_PROXY_REQUEST_SLICES_H

#include "proxy/deliver/body.h"
#include "proxy/request/transaction.h"

struct slices;

/* For one that is TXN_SLICED, with `*opening` NULL at first. Returns the source once the first
 * slice is there, and NULL until then. If that slice cannot be had, the transaction has been
 * restarted or failed, and `*opening` is NULL again. */
struct body *slices_open(struct slices **opening, struct transaction *txn, struct moment now);

/* Before the transaction ends. Counts it by the slices that it has asked for so far, unless it has
 * been counted. Takes NULL. */
void slices_close(struct slices *slices);

#endif
