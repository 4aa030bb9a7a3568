/* The range and ticks of one axis of a plot. Any thread. */
#ifndef TTLPROXY_SIM_PLOT_SCALE_H
#define TTLPROXY_SIM_PLOT_SCALE_H

#include "base/units.h"

enum plot_unit {
    PLOT_NUMBER,
    PLOT_RATIO, /* 0.5 reads 50% */
    PLOT_BYTES,
    PLOT_SECONDS
};

/* Its range is fitted to the points. */
struct plot_axis {
    const char *label;
    enum plot_unit unit;
    bool log;
};

enum {
    SCALE_TICKS_MAX = 16
};

struct scale {
    struct plot_axis axis;
    double low;
    double high;
    double ticks[SCALE_TICKS_MAX];
    size_t tick_count;
};

/* Covers `low` to `high` with ticks that are round in the axis' unit. With low > high there are no
 * points, and any range will do. */
struct scale scale_fit(const struct plot_axis *axis, double low, double high);

/* 0 at the low end, 1 at the high end. */
double scale_position(const struct scale *scale, double value);

struct unit_text scale_label(const struct scale *scale, double value);

#endif
