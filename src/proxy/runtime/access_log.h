/* The access log's lines. A worker gathers them and hands them to the sink in batches. On a
 * worker's thread, except for access_log_open(). */
#ifndef TTLPROXY_PROXY_RUNTIME_ACCESS_LOG_H
#define TTLPROXY_PROXY_RUNTIME_ACCESS_LOG_H

#include "base/sink.h"
#include "config/config.h"
#include "http/message.h"

struct access_log_batch {
    struct sink *sink;
    struct buffer lines;
};

/* The request's half of a line, made while its bytes are still there. */
struct access_entry {
    struct buffer text; /* empty if nothing is logged */
    size_t gap;         /* where the status and size go */
    enum access_log_format format;
};

struct access_outcome {
    int status;
    uint64_t bytes;
    const char *type;
    const char *cache;
    double seconds;
};

/* Opens a path for appending, or "-" for standard output; -1 and errno on failure. */
int access_log_open(const char *path);

/* `request` is NULL for one that could not be read. `now` is wall time. */
void access_entry_begin(struct access_entry *entry, enum access_log_format format,
                        const struct request *request, const char *client, double now);

void access_log_add(struct access_log_batch *batch, const struct access_entry *entry,
                    const struct access_outcome *outcome);
void access_log_flush(struct access_log_batch *batch);

#endif
