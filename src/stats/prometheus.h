/* A report in Prometheus' text format. Any thread. */
#ifndef TTLPROXY_STATS_PROMETHEUS_H
#define TTLPROXY_STATS_PROMETHEUS_H

#include "stats/report.h"

/* A figure that is null in JSON has no sample. */
void prometheus_add_report(struct buffer *out, const struct report *report);

#endif
