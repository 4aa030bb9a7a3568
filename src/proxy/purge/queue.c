#include "proxy/purge/queue.h"

#include <stdlib.h>

enum {
    RETRY_SECONDS = 1
};

struct purge_job {
    struct purge_queue *queue;
    struct position position;
    struct purge_order order;
    bool stalled;
    bool finished;
    STAILQ_ENTRY(purge_job) link;
    char text[];
};

static void drop_first(struct purge_queue *queue)
{
    struct purge_job *job = STAILQ_FIRST(&queue->jobs);
    STAILQ_REMOVE_HEAD(&queue->jobs, link);
    queue->count--;
    free(job);
}

void purge_job_finish(struct purge_job *job)
{
    struct purge_queue *queue = job->queue;
    job->finished = true;
    while ((job = STAILQ_FIRST(&queue->jobs)) && job->finished) {
        queue->passed(queue->context, job->position);
        drop_first(queue);
    }
}

static void on_purged(void *context, uint64_t objects, bool durable)
{
    (void)objects;
    struct purge_job *job = context;
    job->queue->lapsed |= !durable;
    purge_job_finish(job);
}

void purge_job_start(struct purge_job *job)
{
    job->stalled = false;
    if (purge_start(job->queue->proxy, &job->order, on_purged, job) == PURGE_STARTED)
        return;
    job->stalled = true;
    alarm_set(&job->queue->retry, RETRY_SECONDS);
}

/* One at a time, since a job that ends at once frees others. */
static void on_retry(void *context)
{
    struct purge_queue *queue = context;
    struct purge_job *job;
    STAILQ_FOREACH (job, &queue->jobs, link) {
        if (job->stalled) {
            alarm_set(&queue->retry, 0);
            purge_job_start(job);
            return;
        }
    }
}

struct purge_job *purge_queue_add(struct purge_queue *queue, struct position position,
                                  const struct purge_order *order)
{
    struct purge_job *job = malloc(sizeof *job + purge_order_size(order));
    if (!job)
        return NULL;
    *job = (struct purge_job){.queue = queue, .position = position};
    job->order = purge_order_copy(order, job->text);
    STAILQ_INSERT_TAIL(&queue->jobs, job, link);
    queue->count++;
    return job;
}

bool purge_queue_init(struct purge_queue *queue, struct event_base *base)
{
    STAILQ_INIT(&queue->jobs);
    return alarm_init(&queue->retry, base, on_retry, queue);
}

void purge_queue_destroy(struct purge_queue *queue)
{
    while (queue->count > 0)
        drop_first(queue);
    alarm_destroy(&queue->retry);
}
