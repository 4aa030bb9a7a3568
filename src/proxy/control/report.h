/* Gathering what the workers have counted. Control thread only. */
#ifndef TTLPROXY_PROXY_CONTROL_REPORT_H
#define TTLPROXY_PROXY_CONTROL_REPORT_H

#include "stats/report.h"

struct proxy;
struct timeline;

/* NULL without memory. What only the daemon knows is left at zero. */
struct report *proxy_report(struct proxy *proxy, double now);

/* Borrowed until the proxy is freed. */
const struct timeline *proxy_timeline(const struct proxy *proxy);

enum curve_result {
    CURVE_READY,
    CURVE_TOO_EARLY,
    CURVE_NO_SUCH_TYPE
};

enum curve_result proxy_curve(struct proxy *proxy, struct view type, struct curve *ohr,
                              struct curve *bhr);

#endif
