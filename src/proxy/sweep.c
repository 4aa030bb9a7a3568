#include "proxy/sweep.h"

#include <math.h>
#include <sched.h>

#include "base/clock.h"
#include "proxy/state.h"

static const double turn_seconds = 0.002;
static const struct timeval at_once = {0, 0};

static void run(struct sweep *sweep, double seconds)
{
    double start = clock_monotonic(), now = start;
    bool more;
    do {
        more = store_sweep(sweep->proxy->store, &sweep->cursor, sweep->judge, sweep->context, now);
        if (sweep->stepped)
            sweep->stepped(sweep->context);
        sched_yield(); /* a worker may be waiting for this very core */
        now = clock_monotonic();
    } while (more && (now - start < seconds || event_add(sweep->turn, &at_once) != 0));
    if (more)
        return;
    LIST_REMOVE(sweep, link);
    event_free(sweep->turn);
    sweep->done(sweep->context);
}

static void on_turn(evutil_socket_t socket, short what, void *context)
{
    (void)socket, (void)what;
    run(context, turn_seconds);
}

bool sweep_start(struct sweep *sweep, struct proxy *proxy)
{
    sweep->proxy = proxy;
    sweep->turn = evtimer_new(proxy->control, on_turn, sweep);
    if (!sweep->turn)
        return false;
    event_active(sweep->turn, EV_TIMEOUT, 0);
    LIST_INSERT_HEAD(&proxy->sweeps, sweep, link);
    return true;
}

void sweep_finish_all(struct proxy *proxy)
{
    for (struct sweep *sweep = LIST_FIRST(&proxy->sweeps), *next; sweep; sweep = next) {
        next = LIST_NEXT(sweep, link);
        run(sweep, INFINITY);
    }
}
