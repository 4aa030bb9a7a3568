#include "daemon/workers.h"

#include <event2/event.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdlib.h>

struct worker_thread {
    struct workers *workers;
    size_t index;
    pthread_t id;
    struct letter call;
};

struct workers {
    size_t count;
    size_t started;
    void (*task)(void *context, size_t worker);
    void *context;
    sem_t done;
    struct loop loops[CONFIG_WORKERS_MAX];
    struct worker_thread threads[CONFIG_WORKERS_MAX];
};

bool loop_open(struct loop *loop)
{
    *loop = (struct loop){0};
    struct event_config *config = event_config_new();
    if (!config)
        return false;
    event_config_set_flag(config, EVENT_BASE_FLAG_NOLOCK | EVENT_BASE_FLAG_IGNORE_ENV);
    loop->base = event_base_new_with_config(config);
    event_config_free(config);
    loop->mailbox = loop->base ? mailbox_new(loop->base) : NULL;
    return loop->mailbox != NULL;
}

void loop_close(struct loop *loop)
{
    mailbox_free(loop->mailbox);
    if (loop->base)
        event_base_free(loop->base);
}

static unsigned count_cpus(void)
{
    cpu_set_t cpus;
    int count = sched_getaffinity(0, sizeof cpus, &cpus) == 0 ? CPU_COUNT(&cpus) : 1;
    return count < CONFIG_WORKERS_MAX ? (unsigned)count : CONFIG_WORKERS_MAX;
}

static void on_call(void *context)
{
    struct worker_thread *thread = context;
    thread->workers->task(thread->workers->context, thread->index);
    sem_post(&thread->workers->done);
}

struct workers *workers_new(unsigned count)
{
    struct workers *workers = calloc(1, sizeof *workers);
    if (!workers)
        return NULL;
    sem_init(&workers->done, 0, 0);
    workers->count = count > 0 ? count : count_cpus();
    for (size_t i = 0; i < workers->count; i++) {
        struct worker_thread *thread = &workers->threads[i];
        *thread = (struct worker_thread){
            .workers = workers, .index = i, .call = {.deliver = on_call, .context = thread}};
        if (!loop_open(&workers->loops[i])) {
            workers_free(workers);
            return NULL;
        }
    }
    return workers;
}

void workers_free(struct workers *workers)
{
    for (size_t i = 0; workers && i < workers->count; i++)
        loop_close(&workers->loops[i]);
    free(workers);
}

size_t workers_count(const struct workers *workers)
{
    return workers->count;
}

const struct loop *workers_loops(const struct workers *workers)
{
    return workers->loops;
}

static void *run(void *base)
{
    pthread_setname_np(pthread_self(), "ttlproxy-worker");
    event_base_dispatch(base);
    return NULL;
}

bool workers_start(struct workers *workers)
{
    for (size_t i = 0; i < workers->count; i++, workers->started++)
        if (pthread_create(&workers->threads[i].id, NULL, run, workers->loops[i].base) != 0)
            return false;
    return true;
}

void workers_call(struct workers *workers, void (*task)(void *context, size_t worker),
                  void *context)
{
    workers->task = task;
    workers->context = context;
    for (size_t i = 0; i < workers->started; i++)
        mailbox_post(workers->loops[i].mailbox, &workers->threads[i].call);
    for (size_t left = workers->started; left > 0;)
        if (sem_wait(&workers->done) == 0)
            left--;
}

static void leave_loop(void *context, size_t worker)
{
    event_base_loopbreak(((struct workers *)context)->loops[worker].base);
}

void workers_stop(struct workers *workers)
{
    workers_call(workers, leave_loop, workers);
    for (size_t i = 0; i < workers->started; i++)
        pthread_join(workers->threads[i].id, NULL);
    workers->started = 0;
}
