#include "sim/feed.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>

#include "base/check.h"
#include "sim/memory.h"

enum {
    BLOCKS = 4
};

struct feed {
    struct trace *trace;
    uint64_t requests_read;
    size_t blocks_taken;
    bool has_thread;
    pthread_t thread;
    sem_t vacant;
    sem_t filled;
    struct feed_block blocks[BLOCKS];
};

static bool fill(struct feed *feed, struct feed_block *block)
{
    block->count = 0;
    for (size_t count = 1; count > 0 && block->count + TRACE_BATCH <= COUNT_OF(block->requests);) {
        count = trace_read(feed->trace, feed->requests_read, block->requests + block->count);
        feed->requests_read += count;
        block->count += count;
    }
    block->epoch = trace_summary(feed->trace)->epoch;
    return block->count > 0;
}

static void wait_for(sem_t *semaphore)
{
    while (sem_wait(semaphore) != 0)
        continue; /* interrupted */
}

static void *read_ahead(void *argument)
{
    struct feed *feed = argument;
    bool more = true;
    for (size_t i = 0; more; i++) {
        wait_for(&feed->vacant);
        more = fill(feed, &feed->blocks[i % BLOCKS]);
        sem_post(&feed->filled);
    }
    return NULL;
}

struct feed *feed_start(struct trace *trace)
{
    struct feed *feed = allocate(1, sizeof *feed);
    feed->trace = trace;
    sem_init(&feed->vacant, 0, BLOCKS);
    sem_init(&feed->filled, 0, 0);
    feed->has_thread =
        !trace_is_stored(trace) && pthread_create(&feed->thread, NULL, read_ahead, feed) == 0;
    return feed;
}

const struct feed_block *feed_next(struct feed *feed)
{
    if (!feed->has_thread)
        return fill(feed, feed->blocks) ? feed->blocks : NULL;
    if (feed->blocks_taken > 0)
        sem_post(&feed->vacant);
    wait_for(&feed->filled);
    const struct feed_block *block = &feed->blocks[feed->blocks_taken++ % BLOCKS];
    return block->count > 0 ? block : NULL;
}

void feed_end(struct feed *feed)
{
    if (feed->has_thread)
        pthread_join(feed->thread, NULL);
    sem_destroy(&feed->vacant);
    sem_destroy(&feed->filled);
    free(feed);
}
