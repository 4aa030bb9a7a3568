#include "proxy/runtime/durability_wait.h"

#include <event2/event.h>
#include <unistd.h>

#include "base/clock.h"

static const struct timeval poll_interval = {0, 1000};

void commit_cancel(struct commit *commit)
{
    if (commit->poll)
        event_free(commit->poll);
    commit->poll = NULL;
}

static void conclude(struct commit *commit, bool durable)
{
    commit_cancel(commit);
    commit->done(commit->context, durable);
}

/* Returns whether it is done. */
static bool check(struct commit *commit)
{
    enum durability durability = disk_durability(commit->disk, commit->ticket);
    if (durability == DURABILITY_PENDING && clock_monotonic() < commit->deadline)
        return false;
    conclude(commit, durability == DURABILITY_REACHED);
    return true;
}

static void on_poll(evutil_socket_t socket, short what, void *context)
{
    (void)socket, (void)what;
    check(context);
}

void commit_start(struct commit *commit, struct disk *disk, struct event_base *base,
                  double patience)
{
    if (!disk) {
        conclude(commit, true);
        return;
    }
    commit->disk = disk;
    commit->ticket = disk_commit(disk);
    commit->deadline = clock_monotonic() + patience;
    commit->poll = event_new(base, -1, EV_PERSIST, on_poll, commit);
    if (!commit->poll || event_add(commit->poll, &poll_interval) != 0)
        conclude(commit, false);
}

void commit_finish(struct commit *commit)
{
    while (!check(commit))
        usleep((useconds_t)poll_interval.tv_usec);
}
