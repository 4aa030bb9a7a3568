#include "proxy/runtime/sweep.h"

#include "base/clock.h"
#include "base/pace.h"

static const double turn_seconds = 0.002;

static void step(struct sweeper *sweeper, double now)
{
    struct sweep *sweep = TAILQ_FIRST(&sweeper->sweeps);
    TAILQ_REMOVE(&sweeper->sweeps, sweep, link);
    bool more = store_sweep(sweeper->store, &sweep->cursor, sweep->judge, sweep->context, now);
    if (sweep->stepped)
        sweep->stepped(sweep->context);
    if (more)
        TAILQ_INSERT_TAIL(&sweeper->sweeps, sweep, link);
    else
        sweep->done(sweep->context);
}

static void on_turn(void *context)
{
    struct sweeper *sweeper = context;
    double now = clock_monotonic(), end = now + turn_seconds;
    while (!TAILQ_EMPTY(&sweeper->sweeps) && now < end) {
        step(sweeper, now);
        pace_give_way();
        now = clock_monotonic();
    }
    if (!TAILQ_EMPTY(&sweeper->sweeps))
        alarm_set(&sweeper->turn, 0);
}

bool sweeper_init(struct sweeper *sweeper, struct store *store, struct event_base *base)
{
    sweeper->store = store;
    TAILQ_INIT(&sweeper->sweeps);
    return alarm_init(&sweeper->turn, base, on_turn, sweeper);
}

void sweeper_finish(struct sweeper *sweeper)
{
    while (!TAILQ_EMPTY(&sweeper->sweeps))
        step(sweeper, clock_monotonic());
}

void sweeper_destroy(struct sweeper *sweeper)
{
    alarm_destroy(&sweeper->turn);
}

void sweep_start(struct sweeper *sweeper, struct sweep *sweep)
{
    TAILQ_INSERT_TAIL(&sweeper->sweeps, sweep, link);
    alarm_set(&sweeper->turn, 0);
}
