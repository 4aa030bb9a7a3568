#include "base/clock.h"

#include <time.h>

static double read_clock(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

double clock_monotonic(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

struct moment clock_now(void)
{
    return (struct moment){clock_monotonic(), read_clock(CLOCK_REALTIME)};
}

struct timeval clock_interval(double seconds)
{
    if (seconds <= 0)
        return (struct timeval){0, 0};
    time_t whole = (time_t)seconds;
    return (struct timeval){whole, (suseconds_t)((seconds - (double)whole) * 1e6)};
}
