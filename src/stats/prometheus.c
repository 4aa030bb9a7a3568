#include "stats/prometheus.h"

#include <math.h>

#include "stats/figures.h"

static void add_label(struct buffer *out, char before, const char *name, const char *value)
{
    buffer_add_char(out, before);
    buffer_add(out, view_of(name));
    buffer_add(out, VIEW("=\""));
    for (; *value; value++) {
        if (*value == '"' || *value == '\\' || *value == '\n')
            buffer_add_char(out, '\\');
        buffer_add_char(out, *value == '\n' ? 'n' : *value);
    }
    buffer_add_char(out, '"');
}

/* `choice` is NULL but for a figure that is one. */
static void add_sample(struct buffer *out, const struct figure *figure,
                       const struct subject *subject, const char *choice, double value)
{
    figure_add_metric_name(out, figure);
    if (subject->type)
        add_label(out, '{', "type", subject->type->name);
    if (choice)
        add_label(out, ',', figure->name, choice);
    if (subject->server) {
        add_label(out, '{', "origin", subject->server->origin);
        add_label(out, ',', "url", subject->server->url);
    }
    buffer_add(out, subject->type || subject->server ? VIEW("} ") : VIEW(" "));
    figure_add_number(out, value, 15);
    buffer_add_char(out, '\n');
}

static void add_samples(struct buffer *out, const struct figure *figure, struct subject subject)
{
    double value = figure_value(figure, &subject);
    if (figure->kind != FIGURE_CHOICE) {
        if (isfinite(value))
            add_sample(out, figure, &subject, NULL, value);
        return;
    }
    for (size_t i = 0; figure->choices[i]; i++)
        if (*figure->choices[i])
            add_sample(out, figure, &subject, figure->choices[i], i == (size_t)value);
}

static void add_figure(struct buffer *out, const struct figure *figure, const struct report *report)
{
    buffer_add(out, VIEW("# HELP "));
    figure_add_metric_name(out, figure);
    buffer_printf(out, " %s\n# TYPE ", figure->help);
    figure_add_metric_name(out, figure);
    buffer_printf(out, " %s\n", figure->kind == FIGURE_COUNTER ? "counter" : "gauge");

    if (figure->scope == SCOPE_PROCESS) {
        add_samples(out, figure, (struct subject){.report = report});
    } else if (figure->scope == SCOPE_SERVER) {
        for (size_t i = 0; i < report->server_count; i++)
            add_samples(out, figure, (struct subject){.server = &report->servers[i]});
    } else {
        for (const struct type_report *type = report->types;
             type < report->types + report->type_count; type++)
            add_samples(out, figure, (struct subject){.type = type, .traffic = &type->traffic});
    }
}

static void add_histogram(struct buffer *out, const char *answer, const struct latency_sum *sum)
{
    uintmax_t count = 0;
    for (size_t i = 0; i < LATENCY_BUCKETS; i++) {
        count += sum->buckets[i];
        buffer_printf(out, "%s_bucket{cache=\"%s\",le=\"", latency_metric, answer);
        if (isinf(latency_bounds[i]))
            buffer_printf(out, "+Inf\"} %ju\n", count);
        else
            buffer_printf(out, "%g\"} %ju\n", latency_bounds[i], count);
    }
    buffer_printf(out, "%s_sum{cache=\"%s\"} %.15g\n", latency_metric, answer, sum->seconds);
    buffer_printf(out, "%s_count{cache=\"%s\"} %ju\n", latency_metric, answer, count);
}

void prometheus_add_report(struct buffer *out, const struct report *report)
{
    for (size_t i = 0; i < figure_count; i++)
        add_figure(out, &figures[i], report);
    buffer_printf(out, "# HELP %s %s\n# TYPE %s histogram\n", latency_metric, latency_help,
                  latency_metric);
    for (size_t answer = 0; answer < ANSWER_COUNT; answer++)
        add_histogram(out, answer_names[answer], &report->latency[answer]);
}
