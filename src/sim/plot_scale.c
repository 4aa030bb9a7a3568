#include "sim/plot_scale.h"

#include <math.h>
#include <stdio.h>

#include "base/check.h"

enum {
    LINEAR_STEPS = 8, /* at most */
    LOG_TICKS = 9
};

static const double round_durations[] = {1,   2,    5,    10,    30,    60,    120,  300,
                                         600, 1800, 3600, 10800, 21600, 43200, 86400};

/* The smallest of 1, 2 or 5 times a power of ten that is at least `value`. */
static double round_decimal(double value)
{
    double power = pow(10, floor(log10(value)));
    double lead = value / power * (1 - 1e-9);
    return power * (lead <= 1 ? 1 : lead <= 2 ? 2 : lead <= 5 ? 5 : 10);
}

/* The smallest value from `value` up that reads as a round one in the unit. */
static double round_up(enum plot_unit unit, double value)
{
    if (unit == PLOT_BYTES)
        return exp2(fmax(ceil(log2(value)), 0));
    if (unit != PLOT_SECONDS || value < 1)
        return round_decimal(value);
    for (size_t i = 0; i < COUNT_OF(round_durations); i++)
        if (round_durations[i] >= value)
            return round_durations[i];
    return 86400 * round_decimal(value / 86400);
}

static void add_tick(struct scale *scale, double value)
{
    if (scale->tick_count < SCALE_TICKS_MAX)
        scale->ticks[scale->tick_count++] = value;
}

static void fit_linear(struct scale *scale, double low, double high)
{
    if (low > 0 && (low < high / 2 || high - low < high * 1e-9))
        low = 0;
    if (high <= low)
        high = low + 1;
    double step = round_up(scale->axis.unit, (high - low) / LINEAR_STEPS);
    double first = floor(low / step + 1e-9);
    int steps = (int)fmax(ceil(high / step - 1e-9) - first, 1);
    scale->low = first * step;
    scale->high = (first + steps) * step;
    for (int i = 0; i <= steps; i++)
        add_tick(scale, (first + i) * step);
}

static void fit_log(struct scale *scale, double low, double high)
{
    double margin = fmax(pow(high / low, 0.03), 1.1);
    scale->low = low / margin;
    scale->high = high * margin;
    double spacing = fmax(pow(scale->high / scale->low, 1.0 / LOG_TICKS), 1.5);
    bool decimal = scale->axis.unit == PLOT_NUMBER || scale->axis.unit == PLOT_RATIO;
    bool decades = decimal && spacing > 2;
    double tick = scale->low;
    for (int i = 0; i <= LOG_TICKS; i++) {
        tick = decades ? pow(10, ceil(log10(tick) - 1e-9)) : round_up(scale->axis.unit, tick);
        if (tick > scale->high)
            break;
        add_tick(scale, tick);
        tick *= spacing;
    }
    if (scale->tick_count < 2) {
        scale->tick_count = 0;
        add_tick(scale, low);
        add_tick(scale, high);
    }
}

struct scale scale_fit(const struct plot_axis *axis, double low, double high)
{
    struct scale scale = {.axis = *axis};
    if (low > high)
        low = high = 1;
    if (axis->log)
        fit_log(&scale, low, high);
    else
        fit_linear(&scale, low, high);
    return scale;
}

double scale_position(const struct scale *scale, double value)
{
    if (scale->axis.log)
        return log(value / scale->low) / log(scale->high / scale->low);
    return (value - scale->low) / (scale->high - scale->low);
}

struct unit_text scale_label(const struct scale *scale, double value)
{
    if (scale->axis.unit == PLOT_BYTES)
        return format_size(value);
    if (scale->axis.unit == PLOT_SECONDS)
        return format_duration(value);
    struct unit_text out;
    if (scale->axis.unit == PLOT_RATIO)
        snprintf(out.text, sizeof out.text, "%.4g%%", 100 * value);
    else
        snprintf(out.text, sizeof out.text, "%.7g", value);
    return out;
}
