#include "proxy/runtime/durability_wait.h"

#include <event2/event.h>
#include <unistd.h>

#include "base/clock.h"

static const struct timeval poll_interval = {0, 1000};

void durability_wait_cancel(struct durability_wait *wait)
{
    if (wait->poll)
        event_free(wait->poll);
    wait->poll = NULL;
}

static void conclude(struct durability_wait *wait, bool durable)
{
    durability_wait_cancel(wait);
    wait->done(wait->context, durable);
}

/* Returns whether it is done. */
static bool check(struct durability_wait *wait)
{
    enum durability durability = disk_durability(wait->disk, wait->ticket);
    if (durability == DURABILITY_PENDING && clock_monotonic() < wait->deadline)
        return false;
    conclude(wait, durability == DURABILITY_REACHED);
    return true;
}

static void on_poll(evutil_socket_t socket, short what, void *context)
{
    (void)socket, (void)what;
    check(context);
}

void durability_wait_start(struct durability_wait *wait, struct disk *disk, struct event_base *base,
                           double timeout)
{
    if (!disk) {
        conclude(wait, true);
        return;
    }
    wait->disk = disk;
    wait->ticket = disk_commit(disk);
    wait->deadline = clock_monotonic() + timeout;
    wait->poll = event_new(base, -1, EV_PERSIST, on_poll, wait);
    if (!wait->poll || event_add(wait->poll, &poll_interval) != 0)
        conclude(wait, false);
}

void durability_wait_finish(struct durability_wait *wait)
{
    while (!check(wait))
        usleep((useconds_t)poll_interval.tv_usec);
}
