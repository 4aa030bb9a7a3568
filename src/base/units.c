#include "base/units.h"

#include <math.h>
#include <stdio.h>

#include "base/check.h"

struct unit {
    const char *name;
    double scale;
};

static const struct unit size_units[] = {
    {"B", 1}, {"K", 0x1p10}, {"M", 0x1p20}, {"G", 0x1p30}, {"T", 0x1p40}};
static const struct unit duration_units[] = {
    {"ms", 1e-3}, {"s", 1}, {"m", 60}, {"h", 3600}, {"d", 86400}};

/* Reads digits with at most one point, and leaves the unit in `text`. Unlike strtod it knows no
 * sign, exponent, "inf" or locale. */
static bool take_number(struct view *text, double *number)
{
    *text = view_trim(*text);
    double value = 0, divisor = 1;
    size_t used = 0, digits = 0;
    for (bool point = false; used < text->len; used++) {
        char c = text->data[used];
        if (c == '.' && !point) {
            point = true;
        } else if (c >= '0' && c <= '9') {
            value = value * 10 + (c - '0');
            divisor *= point ? 10 : 1;
            digits++;
        } else {
            break;
        }
    }
    *number = value / divisor;
    *text = view_trim(view_skip(*text, used));
    return digits > 0 && isfinite(*number);
}

static double find_scale(struct view name, const struct unit *units, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (view_equals_nocase(name, view_of(units[i].name)))
            return units[i].scale;
    return 0;
}

static double size_scale(struct view unit)
{
    if (unit.len == 0)
        return 1;
    double scale = find_scale(view_head(unit, 1), size_units, COUNT_OF(size_units));
    struct view rest = view_skip(unit, 1);
    bool spelt_out = view_equals_nocase(rest, VIEW("B")) || view_equals_nocase(rest, VIEW("iB"));
    return rest.len == 0 || (spelt_out && scale > 1) ? scale : 0;
}

const char *parse_size(struct view text, uint64_t *bytes)
{
    double number;
    double scale = take_number(&text, &number) ? size_scale(text) : 0;
    if (scale == 0 || (scale == 1 && number != floor(number)))
        return "write a size such as 512M or 2GiB";
    if (number * scale > 0x1p60)
        return "write a size below 1048576T";
    *bytes = (uint64_t)(number * scale);
    return NULL;
}

const char *parse_duration(struct view text, double *seconds)
{
    static const char hint[] = "write a duration with its unit, such as 500ms, 30s, 5m, 2h or 7d";
    double number;
    if (!take_number(&text, &number))
        return hint;
    double scale = find_scale(text, duration_units, COUNT_OF(duration_units));
    if (scale == 0 && (number != 0 || text.len > 0))
        return hint;
    if (number * scale > 36500 * 86400.0)
        return "write a duration of at most 36500d";
    *seconds = number * scale;
    return NULL;
}

const char *parse_ratio(struct view text, double *ratio)
{
    static const char hint[] = "write a ratio between 0 and 1, such as 80% or 0.8";
    double number;
    if (!take_number(&text, &number))
        return hint;
    if (view_equals(text, VIEW("%")))
        number /= 100;
    else if (text.len > 0)
        return hint;
    if (number > 1)
        return hint;
    *ratio = number;
    return NULL;
}

static struct unit_text format(double value, const struct unit *units, size_t count)
{
    size_t i = count - 1;
    while (i > 0 && value < units[i].scale)
        i--;
    double scaled = value / units[i].scale;
    double step = scaled >= 100 ? 1 : scaled >= 10 ? 10 : 100;
    struct unit_text out;
    snprintf(out.text, sizeof out.text, "%.15g%s", round(scaled * step) / step, units[i].name);
    return out;
}

struct unit_text format_size(double bytes)
{
    return format(round(bytes), size_units, COUNT_OF(size_units));
}

struct unit_text format_duration(double seconds)
{
    if (seconds == 0)
        return (struct unit_text){"0s"};
    return format(seconds, duration_units, COUNT_OF(duration_units));
}
