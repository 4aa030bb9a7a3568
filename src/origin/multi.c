#include "origin/multi.h"

#include <errno.h>
#include <event2/event.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/alarm.h"
#include "base/check.h"
#include "origin/fd_events.h"
#include "origin/heap.h"

enum {
    SHARD_JOBS_MAX = 256,
    IDLE_CONNECTIONS_MAX = 256
};

static const double EMPTY_SHARD_SECONDS = 2;

/* libcurl walks all the connections of a multi handle for each transfer, so thousands of slow ones
 * would make every fetch dear. Jobs therefore overflow into further handles, one to a shard. All
 * but the first are closed, with their idle connections, when they have stood empty for a while. */
struct multi_shard {
    struct multi *multi;
    CURLM *handle;
    long job_count;
    struct alarm timeout; /* libcurl's */
    bool timeout_is_due;
    struct alarm closing;
    TAILQ_ENTRY(multi_shard) link;
};

STAILQ_HEAD(jobs, job);

struct multi {
    TAILQ_HEAD(, multi_shard) shards;
    CURLSH *tls_sessions;
    struct pool heap;
    struct fd_events fd_events;
    struct jobs steps;
    struct event *soon;
    struct alarm later;
    bool timeout_is_due; /* in some shard */
    bool working;        /* inside work(), which sees to the steps before it returns */
};

void multi_take_steps(struct multi *multi)
{
    struct jobs batch = STAILQ_HEAD_INITIALIZER(batch);
    STAILQ_CONCAT(&batch, &multi->steps);
    struct job *next = STAILQ_FIRST(&batch);
    while (next) {
        struct job *job = next;
        next = STAILQ_NEXT(job, step_link);
        job->queued = false;
        job->step(job);
    }
}

static void queue_step(struct multi *multi, struct job *job)
{
    if (!job->queued)
        STAILQ_INSERT_TAIL(&multi->steps, job, step_link);
    job->queued = true;
}

void multi_step_soon(struct multi *multi, struct job *job)
{
    queue_step(multi, job);
    if (!multi->working)
        event_active(multi->soon, 0, 0);
}

void multi_step_later(struct multi *multi, struct job *job)
{
    queue_step(multi, job);
    if (!multi->working)
        alarm_set(&multi->later, 0);
}

static struct job *job_of(CURL *easy)
{
    char *job = NULL;
    curl_easy_getinfo(easy, CURLINFO_PRIVATE, &job);
    return (struct job *)job;
}

static void finish_job(struct multi *multi, struct job *job, CURLcode code)
{
    job->done = true;
    job->code = code;
    queue_step(multi, job);
}

static void drive(struct multi_shard *shard, curl_socket_t fd, int ready)
{
    int count;
    curl_multi_socket_action(shard->handle, fd, ready, &count);
    for (CURLMsg *message; (message = curl_multi_info_read(shard->handle, &count));)
        finish_job(shard->multi, job_of(message->easy_handle), message->data.result);
}

static void drive_timeouts(struct multi *multi)
{
    struct multi_shard *shard;
    multi->timeout_is_due = false;
    TAILQ_FOREACH (shard, &multi->shards, link) {
        if (shard->timeout_is_due) {
            shard->timeout_is_due = false;
            drive(shard, CURL_SOCKET_TIMEOUT, 0);
        }
    }
}

/* Bounded, so that one busy transfer cannot keep the loop from its other sockets. */
static void work(struct multi *multi, struct multi_shard *shard, curl_socket_t fd, int ready)
{
    multi->working = true;
    heap_use(&multi->heap);
    if (shard)
        drive(shard, fd, ready);
    multi_take_steps(multi);
    if (multi->timeout_is_due) {
        drive_timeouts(multi);
        multi_take_steps(multi);
    }
    heap_use(NULL);
    multi->working = false;
    if (multi->timeout_is_due || !STAILQ_EMPTY(&multi->steps))
        alarm_set(&multi->later, 0);
}

static void on_later(void *context)
{
    work(context, NULL, CURL_SOCKET_BAD, 0);
}

static void on_soon(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    on_later(context);
}

static void on_timeout(void *context)
{
    struct multi_shard *shard = context;
    shard->timeout_is_due = shard->multi->timeout_is_due = true;
    on_later(shard->multi);
}

static int on_timeout_change(CURLM *handle, long milliseconds, void *context)
{
    (void)handle;
    struct multi_shard *shard = context;
    shard->timeout_is_due = milliseconds == 0 && shard->multi->working;
    shard->multi->timeout_is_due |= shard->timeout_is_due;
    if (milliseconds < 0 || shard->timeout_is_due)
        alarm_clear(&shard->timeout);
    else
        alarm_set(&shard->timeout, (double)milliseconds / 1000);
    return 0;
}

static void on_ready(void *context, struct job *job, int fd, int ready)
{
    work(context, job->shard, fd, ready);
}

static void on_read_stop(void *context, struct job *job)
{
    queue_step(context, job);
}

/* Never fails: libcurl would answer that by aborting every transfer. */
static int on_wait_change(CURL *easy, curl_socket_t fd, int what, void *context, void *unused)
{
    (void)unused;
    struct multi *multi = context;
    if (what == CURL_POLL_REMOVE || what == CURL_POLL_NONE) {
        fd_events_stop(&multi->fd_events, fd);
        return 0;
    }
    struct job *job = job_of(easy); /* none for libcurl's own handle, closing a connection */
    if (job && !fd_events_start(&multi->fd_events, fd, job, what))
        finish_job(multi, job, CURLE_OUT_OF_MEMORY);
    return 0;
}

static int on_resolve(void *resolver, void *reserved, void *context)
{
    (void)resolver, (void)reserved;
    struct job *job = context;
    job->connected = false;
    job->socket = -1;
    return 0;
}

static curl_socket_t on_open(void *context, curlsocktype purpose, struct curl_sockaddr *address)
{
    (void)purpose;
    struct job *job = context;
    on_resolve(NULL, NULL, job);
    int fd = socket(address->family, address->socktype | SOCK_CLOEXEC, address->protocol);
    job->lacked_socket = fd < 0 && errno != EAFNOSUPPORT;
    return fd;
}

static int on_close(void *context, curl_socket_t fd)
{
    fd_events_forget(context, fd);
    return close(fd);
}

bool job_init(struct job *job, struct multi *multi, void (*step)(struct job *))
{
    CURL *easy = curl_easy_init();
    *job = (struct job){.easy = easy, .step = step};
    if (!easy)
        return false;
    curl_easy_setopt(easy, CURLOPT_PRIVATE, job);
    curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
    /* Abandon the thread of an unfinished DNS look-up, rather than block the loop until it ends. */
    curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L);
    curl_easy_setopt(easy, CURLOPT_RESOLVER_START_FUNCTION, on_resolve);
    curl_easy_setopt(easy, CURLOPT_RESOLVER_START_DATA, job);
    curl_easy_setopt(easy, CURLOPT_OPENSOCKETFUNCTION, on_open);
    curl_easy_setopt(easy, CURLOPT_OPENSOCKETDATA, job);
    curl_easy_setopt(easy, CURLOPT_CLOSESOCKETFUNCTION, on_close);
    curl_easy_setopt(easy, CURLOPT_CLOSESOCKETDATA, &multi->fd_events);
    return curl_easy_setopt(easy, CURLOPT_SHARE, multi->tls_sessions) == CURLE_OK;
}

void job_destroy(struct job *job)
{
    CHECK(!job->added && !job->queued);
    curl_easy_cleanup(job->easy);
}

void job_connected(struct job *job, unsigned local_port)
{
    job->connected = true;
    job->local_port = local_port;
}

static void close_shard(void *context)
{
    struct multi_shard *shard = context;
    CHECK(shard->job_count == 0);
    curl_multi_cleanup(shard->handle);
    alarm_destroy(&shard->timeout);
    alarm_destroy(&shard->closing);
    TAILQ_REMOVE(&shard->multi->shards, shard, link);
    free(shard);
}

static struct multi_shard *open_shard(struct multi *multi)
{
    struct multi_shard *shard = calloc(1, sizeof *shard);
    if (!shard)
        return NULL;
    shard->multi = multi;
    shard->handle = curl_multi_init();
    TAILQ_INSERT_TAIL(&multi->shards, shard, link);
    if (!shard->handle || !alarm_init(&shard->timeout, multi->fd_events.base, on_timeout, shard) ||
        !alarm_init(&shard->closing, multi->fd_events.base, close_shard, shard)) {
        close_shard(shard);
        return NULL;
    }
    curl_multi_setopt(shard->handle, CURLMOPT_PIPELINING, CURLPIPE_NOTHING);
    curl_multi_setopt(shard->handle, CURLMOPT_SOCKETFUNCTION, on_wait_change);
    curl_multi_setopt(shard->handle, CURLMOPT_SOCKETDATA, multi);
    curl_multi_setopt(shard->handle, CURLMOPT_TIMERFUNCTION, on_timeout_change);
    curl_multi_setopt(shard->handle, CURLMOPT_TIMERDATA, shard);
    return shard;
}

static struct multi_shard *shard_with_room(struct multi *multi)
{
    struct multi_shard *shard;
    TAILQ_FOREACH (shard, &multi->shards, link)
        if (shard->job_count < SHARD_JOBS_MAX)
            return shard;
    return open_shard(multi);
}

static void count_jobs(struct multi_shard *shard, int change)
{
    shard->job_count += change;
    /* libcurl's limit counts the connections in use too. */
    curl_multi_setopt(shard->handle, CURLMOPT_MAXCONNECTS, shard->job_count + IDLE_CONNECTIONS_MAX);
    if (shard == TAILQ_FIRST(&shard->multi->shards))
        return;
    if (shard->job_count == 0)
        alarm_set(&shard->closing, EMPTY_SHARD_SECONDS);
    else
        alarm_clear(&shard->closing);
}

bool multi_add(struct multi *multi, struct job *job)
{
    job->connected = job->lacked_socket = job->done = false;
    job->socket = -1;
    job->shard = shard_with_room(multi);
    job->added = job->shard && curl_multi_add_handle(job->shard->handle, job->easy) == CURLM_OK;
    if (!job->added)
        return false;
    LIST_INSERT_HEAD(&multi->fd_events.jobs, job, link);
    count_jobs(job->shard, 1);
    return true;
}

void multi_remove(struct multi *multi, struct job *job)
{
    if (!job->added)
        return;
    job->added = job->step_on_read_stop = false;
    if (job->done && job->code == CURLE_OK)
        fd_events_keep_idle(&multi->fd_events, job);
    curl_multi_remove_handle(job->shard->handle, job->easy);
    LIST_REMOVE(job, link);
    count_jobs(job->shard, -1);
}

struct multi *multi_new(struct event_base *base)
{
    struct multi *multi = calloc(1, sizeof *multi);
    if (!multi)
        return NULL;
    multi->fd_events = (struct fd_events){
        .base = base, .on_ready = on_ready, .on_read_stop = on_read_stop, .context = multi};
    STAILQ_INIT(&multi->steps);
    TAILQ_INIT(&multi->shards);
    multi->tls_sessions = curl_share_init();
    multi->soon = event_new(base, -1, 0, on_soon, multi);
    if (!multi->tls_sessions || !multi->soon ||
        curl_share_setopt(multi->tls_sessions, CURLSHOPT_SHARE, CURL_LOCK_DATA_SSL_SESSION) ||
        !alarm_init(&multi->later, base, on_later, multi) || !open_shard(multi)) {
        multi_free(multi);
        return NULL;
    }
    return multi;
}

void multi_free(struct multi *multi)
{
    if (!multi)
        return;
    CHECK(STAILQ_EMPTY(&multi->steps));
    for (struct multi_shard *shard = TAILQ_FIRST(&multi->shards), *next; shard; shard = next) {
        next = TAILQ_NEXT(shard, link);
        close_shard(shard);
    }
    curl_share_cleanup(multi->tls_sessions);
    fd_events_release(&multi->fd_events);
    pool_release(&multi->heap);
    if (multi->soon)
        event_free(multi->soon);
    alarm_destroy(&multi->later);
    free(multi);
}
