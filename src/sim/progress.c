#include "sim/progress.h"

#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

#include "base/clock.h"

static const double interval = 0.1;

/* Guarded by standard error's own lock. */
static double next_draw;
static bool drawn;

void progress_show(const char *format, ...)
{
    double now = clock_monotonic();
    flockfile(stderr);
    if (next_draw == 0)
        next_draw = isatty(STDERR_FILENO) ? now + interval : INFINITY;
    if (now >= next_draw) {
        char line[80];
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(line, sizeof line, format, arguments);
        va_end(arguments);
        fprintf(stderr, "\r%s\033[K", line);
        next_draw = now + interval;
        drawn = true;
    }
    funlockfile(stderr);
}

void progress_clear(void)
{
    flockfile(stderr);
    if (drawn)
        fputs("\r\033[K", stderr);
    drawn = false;
    funlockfile(stderr);
}
