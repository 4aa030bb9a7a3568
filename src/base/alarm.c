#include "base/alarm.h"

#include <event2/event.h>
#include <math.h>

#include "base/clock.h"

static void arm(struct alarm *alarm, double now)
{
    struct timeval wait = clock_interval(alarm->deadline - now);
    if (evtimer_add(alarm->timer, &wait) == 0)
        alarm->fires_at = alarm->deadline;
}

static void on_timer(evutil_socket_t fd, short events, void *context)
{
    (void)fd, (void)events;
    struct alarm *alarm = context;
    double now = clock_monotonic();
    alarm->fires_at = INFINITY;
    if (alarm->deadline <= now) {
        alarm_clear(alarm);
        alarm->ring(alarm->context);
    } else if (isfinite(alarm->deadline)) {
        arm(alarm, now);
    }
}

bool alarm_init(struct alarm *alarm, struct event_base *base, void (*ring)(void *), void *context)
{
    *alarm = (struct alarm){evtimer_new(base, on_timer, alarm), INFINITY, INFINITY, ring, context};
    return alarm->timer != NULL;
}

void alarm_destroy(struct alarm *alarm)
{
    if (alarm->timer)
        event_free(alarm->timer);
    alarm->timer = NULL;
}

void alarm_set(struct alarm *alarm, double seconds)
{
    double now = clock_monotonic();
    alarm->deadline = now + seconds;
    if (alarm->deadline < alarm->fires_at)
        arm(alarm, now);
}

void alarm_clear(struct alarm *alarm)
{
    alarm->deadline = INFINITY;
}
