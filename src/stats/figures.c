#include "stats/figures.h"

#include <math.h>

#include "base/check.h"

static const char *const state_names[] = {
    [STATE_NO_TARGET] = "no_target",       [STATE_LEARNING] = "learning",
    [STATE_ON_TARGET] = "on_target",       [STATE_ABOVE_TARGET] = "above_target",
    [STATE_BELOW_TARGET] = "below_target", NULL};
static const char *const limit_names[] = {[LIMIT_NONE] = "",
                                          [LIMIT_FIRST_REQUESTS] = "first_requests",
                                          [LIMIT_FRESHNESS] = "freshness",
                                          [LIMIT_MEMORY] = "memory",
                                          [LIMIT_MAX_TTL] = "max_ttl",
                                          NULL};
static const char *const size_state_names[] = {[SIZE_NO_TARGET] = "no_target",
                                               [SIZE_ON_TARGET] = "on_target",
                                               [SIZE_OVER] = "over",
                                               [SIZE_UNDER] = "under",
                                               NULL};

const char latency_metric[] = "ttlproxy_request_duration_seconds";
const char latency_help[] = "Time from a request's head to the last byte of its response.";
const char *const answer_names[ANSWER_COUNT] = {"hit", "miss", "pass"};

const struct figure figures[] = {
#define FIGURE(scope, kind, group, name, value, help) \
    {SCOPE_##scope, FIGURE_##kind, group, #name, help, NULL},
#define CHOICE(name, choices, value, help) \
    {SCOPE_POLICY, FIGURE_CHOICE, NULL, #name, help, choices},
#include "stats/figures.def"
#undef FIGURE
#undef CHOICE
};
const size_t figure_count = COUNT_OF(figures);

static double if_set(double target)
{
    return target > 0 ? target : NAN;
}

static struct ratios overall(const struct traffic *traffic)
{
    struct sums now = traffic_sums(traffic);
    return ratios_since(&(struct sums){0}, &now);
}

double figure_value(const struct figure *figure, const struct subject *subject)
{
    const struct report *report = subject->report;
    const struct type_report *type = subject->type;
    const struct traffic *traffic = subject->traffic;
    const struct server_report *server = subject->server;
    const struct figure *row = figures;
#define FIGURE(scope, kind, group, name, value, help) \
    if (row++ == figure)                              \
        return (double)(value);
#define CHOICE(name, choices, value, help) FIGURE(, , , , value, )
#include "stats/figures.def"
#undef FIGURE
#undef CHOICE
    check_failed("the figure is in the table", __FILE__, __LINE__);
}

void figure_add_number(struct buffer *out, double value, int digits)
{
    if (fabs(value) < 0x1p63 && value == (double)(int64_t)value)
        buffer_add_number(out, (int64_t)value);
    else
        buffer_printf(out, "%.*g", digits, value);
}

void figure_add_metric_name(struct buffer *out, const struct figure *figure)
{
    buffer_add(out, VIEW("ttlproxy_"));
    if (figure->group) {
        buffer_add(out, view_of(figure->group));
        buffer_add_char(out, '_');
    }
    buffer_add(out, view_of(figure->name));
    if (figure->kind == FIGURE_COUNTER)
        buffer_add(out, VIEW("_total"));
}
