#include "daemon/crew.h"

#include <event2/event.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdlib.h>

struct member {
    struct crew *crew;
    size_t index;
    pthread_t thread;
    struct letter call;
};

struct crew {
    size_t size;
    size_t started;
    void (*task)(void *context, size_t worker);
    void *context;
    sem_t done;
    struct loop loops[CONFIG_WORKERS_MAX];
    struct member members[CONFIG_WORKERS_MAX];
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
    struct member *member = context;
    member->crew->task(member->crew->context, member->index);
    sem_post(&member->crew->done);
}

struct crew *crew_new(unsigned count)
{
    struct crew *crew = calloc(1, sizeof *crew);
    if (!crew)
        return NULL;
    sem_init(&crew->done, 0, 0);
    crew->size = count > 0 ? count : count_cpus();
    for (size_t i = 0; i < crew->size; i++) {
        struct member *member = &crew->members[i];
        *member = (struct member){
            .crew = crew, .index = i, .call = {.deliver = on_call, .context = member}};
        if (!loop_open(&crew->loops[i])) {
            crew_free(crew);
            return NULL;
        }
    }
    return crew;
}

void crew_free(struct crew *crew)
{
    for (size_t i = 0; crew && i < crew->size; i++)
        loop_close(&crew->loops[i]);
    free(crew);
}

size_t crew_size(const struct crew *crew)
{
    return crew->size;
}

const struct loop *crew_loops(const struct crew *crew)
{
    return crew->loops;
}

static void *run(void *base)
{
    pthread_setname_np(pthread_self(), "ttlproxy-worker");
    event_base_dispatch(base);
    return NULL;
}

bool crew_start(struct crew *crew)
{
    for (size_t i = 0; i < crew->size; i++, crew->started++)
        if (pthread_create(&crew->members[i].thread, NULL, run, crew->loops[i].base) != 0)
            return false;
    return true;
}

void crew_call(struct crew *crew, void (*task)(void *context, size_t worker), void *context)
{
    crew->task = task;
    crew->context = context;
    for (size_t i = 0; i < crew->started; i++)
        mailbox_post(crew->loops[i].mailbox, &crew->members[i].call);
    for (size_t left = crew->started; left > 0;)
        if (sem_wait(&crew->done) == 0)
            left--;
}

static void leave_loop(void *context, size_t worker)
{
    event_base_loopbreak(((struct crew *)context)->loops[worker].base);
}

void crew_stop(struct crew *crew)
{
    crew_call(crew, leave_loop, crew);
    for (size_t i = 0; i < crew->started; i++)
        pthread_join(crew->members[i].thread, NULL);
    crew->started = 0;
}
