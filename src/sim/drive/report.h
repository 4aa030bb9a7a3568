/* What drive prints. Main thread only. */
#ifndef TTLPROXY_SIM_DRIVE_REPORT_H
#define TTLPROXY_SIM_DRIVE_REPORT_H

#include <stdio.h>

#include "sim/drive/watcher.h"

struct drive_figures {
    struct hit_counts counts; /* a hit is a request that did not reach the origin */
    uint64_t errors;
    double elapsed;
    double behind;
    double speed;
    const struct proxy_figures *proxy; /* NULL without the admin endpoint */
};

/* One line, after a heading if `before` is all zero. */
void drive_print_progress(FILE *out, const struct hit_counts *before,
                          const struct drive_figures *now);

void drive_print_table(const struct drive_figures *figures);
void drive_print_json(const struct drive_figures *figures);

#endif
