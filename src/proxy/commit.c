#include "proxy/commit.h"

#include <unistd.h>

#include "proxy/state.h"

static const struct timeval poll_interval = {0, 1000};
static const double patience = 30;

/* Returns whether it is done. */
static bool conclude(struct commit *commit)
{
    enum durability durability = disk_durability(commit->proxy->disk, commit->ticket);
    if (durability == DURABILITY_PENDING && clock_monotonic() < commit->deadline)
        return false;
    LIST_REMOVE(commit, link);
    event_free(commit->poll);
    commit->done(commit->context, durability == DURABILITY_REACHED);
    return true;
}

static void on_poll(evutil_socket_t socket, short what, void *context)
{
    (void)socket, (void)what;
    conclude(context);
}

void commit_start(struct commit *commit, struct proxy *proxy)
{
    if (!proxy->disk) {
        commit->done(commit->context, true);
        return;
    }
    commit->proxy = proxy;
    commit->ticket = disk_commit(proxy->disk);
    commit->deadline = clock_monotonic() + patience;
    commit->poll = event_new(proxy->control, -1, EV_PERSIST, on_poll, commit);
    if (commit->poll && event_add(commit->poll, &poll_interval) == 0) {
        LIST_INSERT_HEAD(&proxy->commits, commit, link);
        return;
    }
    if (commit->poll)
        event_free(commit->poll);
    commit->done(commit->context, false);
}

void commit_finish_all(struct proxy *proxy)
{
    for (struct commit *commit = LIST_FIRST(&proxy->commits), *next; commit; commit = next) {
        next = LIST_NEXT(commit, link);
        while (!conclude(commit))
            usleep((useconds_t)poll_interval.tv_usec);
    }
}
