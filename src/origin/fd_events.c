/* libcurl stops watching a connection after each response and starts again with the next request.
 * We leave the event in place between the two, which saves two system calls a fetch. That is safe
 * only for established connections: other descriptors are closed without telling us. */
#include "origin/fd_events.h"

#include <errno.h>
#include <event2/event.h>
#include <stdlib.h>
#include <sys/socket.h>

#include "base/address.h"

struct fd_event {
    struct fd_events *table;
    struct event *event;
    struct job *job; /* NULL while libcurl does not wait on it */
    short asked;
    short registered;
    bool established;
    bool idle; /* was last seen going into libcurl's pool, as opposed to being paused */
};

static void on_ready(evutil_socket_t fd, short events, void *context);

static bool set_registered(struct fd_event *entry, int fd, short events)
{
    if (entry->registered == events)
        return true;
    event_del(entry->event);
    event_assign(entry->event, entry->table->base, fd, events | EV_PERSIST, on_ready, entry);
    entry->registered = events && event_add(entry->event, NULL) == 0 ? events : 0;
    return entry->registered == events;
}

static void note_connection(struct fd_event *entry, struct job *job, int fd)
{
    if (job->connected) {
        entry->established = true;
        job->socket = fd;
    }
}

/* A job may take a connection, be answered and pause, all without waiting on it once. */
static bool may_be_in_use(const struct fd_events *table, int fd)
{
    union address local = {0};
    socklen_t size = sizeof local;
    getsockname(fd, &local.any, &size);
    const struct job *job;
    LIST_FOREACH (job, &table->jobs, link)
        if (job->connected && job->local_port == address_port(&local))
            return true;
    return false;
}

/* libcurl's timer may have had it read a socket whose event was still to be delivered. */
static bool has_input(int fd)
{
    char byte;
    return recv(fd, &byte, 1, MSG_PEEK | MSG_DONTWAIT) >= 0 || errno != EAGAIN;
}

/* An idle connection has been closed, or carries bytes that nobody asked for and that must not be
 * taken for the next response. libcurl drops it once it finds it dead. */
static void on_unexpected_event(struct fd_event *entry, int fd)
{
    if (entry->idle && !has_input(fd))
        return;
    if (entry->idle && !may_be_in_use(entry->table, fd))
        shutdown(fd, SHUT_RDWR);
    set_registered(entry, fd, 0);
}

static void on_ready(evutil_socket_t fd, short events, void *context)
{
    struct fd_event *entry = context;
    if (!entry->job) {
        on_unexpected_event(entry, fd);
        return;
    }
    note_connection(entry, entry->job, fd);
    /* Read before each write: an early answer is lost if a write to a closed peer fails first. */
    entry->table->on_ready(entry->table->context, entry->job, fd,
                           (entry->asked & EV_READ ? CURL_CSELECT_IN : 0) |
                               (events & EV_WRITE ? CURL_CSELECT_OUT : 0));
}

static struct fd_event *find_entry(const struct fd_events *table, int fd)
{
    return fd >= 0 && (size_t)fd < table->count ? table->by_fd[fd] : NULL;
}

static struct fd_event *ensure_entry(struct fd_events *table, int fd)
{
    if (find_entry(table, fd))
        return table->by_fd[fd];
    if ((size_t)fd >= table->count) {
        size_t count = 2 * (size_t)fd + 1;
        struct fd_event **grown = reallocarray(table->by_fd, count, sizeof(struct fd_event *));
        if (!grown)
            return NULL;
        while (table->count < count)
            grown[table->count++] = NULL;
        table->by_fd = grown;
    }
    struct fd_event *entry = calloc(1, sizeof *entry);
    if (!entry || !(entry->event = event_new(table->base, fd, 0, on_ready, entry))) {
        free(entry);
        return NULL;
    }
    entry->table = table;
    return table->by_fd[fd] = entry;
}

static void remove_entry(struct fd_events *table, int fd)
{
    struct fd_event *entry = find_entry(table, fd);
    if (!entry)
        return;
    event_free(entry->event);
    free(entry);
    table->by_fd[fd] = NULL;
}

static void set_asked(struct fd_event *entry, struct job *job, short events)
{
    struct job *previous = entry->job;
    if (previous && entry->asked & EV_READ)
        previous->sockets_reading--;
    if (events & EV_READ)
        job->sockets_reading++;
    if (previous && previous->step_on_read_stop && previous->sockets_reading == 0)
        entry->table->on_read_stop(entry->table->context, previous);
    entry->job = events ? job : NULL;
    entry->asked = events;
    entry->idle = false;
}

bool fd_events_start(struct fd_events *table, int fd, struct job *job, int what)
{
    short events = (what & CURL_POLL_IN ? EV_READ : 0) | (what & CURL_POLL_OUT ? EV_WRITE : 0);
    struct fd_event *entry = ensure_entry(table, fd);
    if (!entry || !set_registered(entry, fd, events))
        return false;
    set_asked(entry, job, events);
    note_connection(entry, job, fd);
    return true;
}

void fd_events_stop(struct fd_events *table, int fd)
{
    struct fd_event *entry = find_entry(table, fd);
    if (!entry)
        return;
    set_asked(entry, NULL, 0);
    if (!entry->established)
        remove_entry(table, fd);
    else if (entry->registered != EV_READ)
        set_registered(entry, fd, 0);
}

void fd_events_forget(struct fd_events *table, int fd)
{
    struct fd_event *entry = find_entry(table, fd);
    if (entry)
        set_asked(entry, NULL, 0);
    remove_entry(table, fd);
}

void fd_events_keep_idle(struct fd_events *table, const struct job *job)
{
    curl_socket_t fd = job->socket;
    struct fd_event *entry = find_entry(table, fd);
    if (!entry || !entry->established) {
        curl_easy_getinfo(job->easy, CURLINFO_ACTIVESOCKET, &fd);
        entry = fd == CURL_SOCKET_BAD ? NULL : ensure_entry(table, fd);
    }
    if (entry && !entry->job) {
        entry->established = entry->idle = true;
        set_registered(entry, fd, EV_READ);
    }
}

void fd_events_release(struct fd_events *table)
{
    for (size_t fd = 0; fd < table->count; fd++)
        remove_entry(table, (int)fd);
    free(table->by_fd);
}
