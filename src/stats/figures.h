/* Every figure that the daemon reports, declared once: these tables drive /stats, /metrics and the
 * reference page. Constant data: any thread. */
#ifndef TTLPROXY_STATS_FIGURES_H
#define TTLPROXY_STATS_FIGURES_H

#include "stats/report.h"

enum figure_kind {
    FIGURE_COUNTER,
    FIGURE_GAUGE,
    FIGURE_CHOICE
};

/* What a figure is about, and so which member of a subject it reads. */
enum figure_scope {
    SCOPE_PROCESS,
    SCOPE_POLICY,  /* of each type */
    SCOPE_TRAFFIC, /* of each type, and in total */
    SCOPE_SERVER,
};

struct subject {
    const struct report *report;
    const struct type_report *type;
    const struct traffic *traffic;
    const struct server_report *server;
};

/* It is `group`.`name` in JSON, and ttlproxy_group_name in Prometheus' text. */
struct figure {
    enum figure_scope scope;
    enum figure_kind kind;
    const char *group; /* or NULL */
    const char *name;
    const char *help;
    const char *const *choices; /* ended by NULL; its value is an index, and "" stands for null */
};

extern const struct figure figures[];
extern const size_t figure_count;

/* NAN stands for null. */
double figure_value(const struct figure *figure, const struct subject *subject);

/* Adds a finite value: whole, or with that many significant digits. */
void figure_add_number(struct buffer *out, double value, int digits);

/* Adds its name in Prometheus' text. */
void figure_add_metric_name(struct buffer *out, const struct figure *figure);

/* The one histogram, which has no JSON form. */
extern const char latency_metric[], latency_help[];
extern const char *const answer_names[ANSWER_COUNT];

#endif
