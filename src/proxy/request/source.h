/* The body of a transaction that is TXN_STORED or TXN_FETCHED, as a source. On its thread. */
#ifndef TTLPROXY_PROXY_REQUEST_SOURCE_H
#define TTLPROXY_PROXY_REQUEST_SOURCE_H

#include "proxy/deliver/body.h"
#include "proxy/request/transaction.h"

struct source {
    struct body body;
    struct transaction *txn;
    uint64_t offset; /* of what is unsent of the present span */
    uint64_t end;    /* UINT64_MAX while the length is unknown */
};

/* Sets it to the first span of the transaction's selection. It holds nothing. */
struct body *source_open(struct source *source, struct transaction *txn);

#endif
