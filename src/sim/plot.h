/* Line plots as SVG. Nothing is kept after the call. Main thread only. */
#ifndef TTLPROXY_SIM_PLOT_H
#define TTLPROXY_SIM_PLOT_H

#include <stdbool.h>
#include <stddef.h>

#include "sim/plot_scale.h"

enum plot_style {
    PLOT_LINE,
    PLOT_DASHES,
    PLOT_MARKS,
    PLOT_LINE_AND_MARKS
};

/* A point that is not finite, or not above 0 on a log axis, leaves a gap. */
struct plot_point {
    double x;
    double y;
};

struct plot_series {
    const char *name; /* NULL: not in the legend */
    const struct plot_point *points;
    size_t count;
    enum plot_style style;
    unsigned colour; /* a place in a palette of ten, which repeats */
};

struct plot {
    const char *title;
    struct plot_axis x;
    struct plot_axis y;
    const struct plot_series *series;
    size_t series_count;
};

/* Writes the plots one above the other to `path` ("-": standard output). Logs a failure. */
bool plot_save(const char *path, const struct plot *plots, size_t count);

#endif
