#include "store/downtime.h"

#include <math.h>
#include <stdio.h>
#include <time.h>

#include "base/clock.h"
#include "base/hash.h"

static const double CLOCK_SLACK = 1; /* for clocks that are read apart, and drift */

static uint64_t boot_digest(void)
{
    char id[64];
    FILE *file = fopen("/proc/sys/kernel/random/boot_id", "re");
    if (!file)
        return 0;
    size_t length = fread(id, 1, sizeof id, file);
    fclose(file);
    return length ? hash_stable((struct view){id, length}, 0) : 0;
}

struct clock_reading clock_reading_now(void)
{
    return clock_reading_in(boot_digest());
}

struct clock_reading clock_reading_in(uint64_t boot)
{
    struct timespec uptime;
    clock_gettime(CLOCK_BOOTTIME, &uptime);
    return (struct clock_reading){clock_now().wall,
                                  (double)uptime.tv_sec + (double)uptime.tv_nsec / 1e9, boot};
}

struct downtime downtime_between(struct clock_reading then, struct clock_reading now)
{
    double by_wall = now.wall - then.wall;
    double by_uptime = now.since_boot - then.since_boot;
    bool boots_known = then.boot && now.boot;
    bool rebooted = by_uptime < 0 || (boots_known && then.boot != now.boot);
    /* No change of the wall clock can shorten this. */
    double least = rebooted ? now.since_boot : by_uptime;
    bool measured = boots_known && !rebooted;
    return (struct downtime){fmax(by_wall, least), measured || by_wall >= least - CLOCK_SLACK};
}
