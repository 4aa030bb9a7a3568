/* The recent past of each type: the last minute for `recent`, and the last hours for plots. It has
 * a bounded size for each type, and an idle one takes next to nothing. Control thread only; time is
 * the reports' uptime. */
#ifndef TTLPROXY_STATS_TIMELINE_H
#define TTLPROXY_STATS_TIMELINE_H

#include <jansson.h>

#include "stats/report.h"

enum {
    TIMELINE_TICK_SECONDS = 2
};

struct timeline;

struct timeline *timeline_new(void);           /* NULL without memory */
void timeline_free(struct timeline *timeline); /* takes NULL */

/* Once a tick. Without memory, a type goes unrecorded. */
void timeline_record(struct timeline *timeline, const struct report *report);

/* Fills in every `recent` of the report. */
void timeline_add_recent(const struct timeline *timeline, struct report *report);

/* The points of `only`, oldest first; or if that is NULL, those of the report's types, but among
 * very many not of those with per_origin. A new reference, or NULL without memory. */
json_t *timeline_json(const struct timeline *timeline, const struct report *report,
                      const struct type_report *only);

#endif
