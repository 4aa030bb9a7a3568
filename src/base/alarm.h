/* A deadline on one loop that is cheap to move: putting it off, or clearing it, only writes a
 * number, and libevent's timer is set again if it then fires too early. */
#ifndef TTLPROXY_BASE_ALARM_H
#define TTLPROXY_BASE_ALARM_H

#include <stdbool.h>

struct event_base;

struct alarm {
    struct event *timer;
    double deadline; /* monotonic; infinite while clear */
    double fires_at; /* likewise, for `timer` */
    void (*ring)(void *context);
    void *context;
};

/* False without memory. The alarm must not move afterwards. */
bool alarm_init(struct alarm *alarm, struct event_base *base, void (*ring)(void *), void *context);
void alarm_destroy(struct alarm *alarm); /* takes a zeroed one; may be called from `ring` */

/* Rings once, after `seconds`; for 0, in the loop's next turn. */
void alarm_set(struct alarm *alarm, double seconds);
void alarm_clear(struct alarm *alarm);

#endif
