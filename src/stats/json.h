/* Reports and curves as JSON. A json_t is a new reference, or NULL without memory. Any thread. */
#ifndef TTLPROXY_STATS_JSON_H
#define TTLPROXY_STATS_JSON_H

#include <jansson.h>

#include "stats/report.h"

/* null for NAN, and an integer for a whole number. */
json_t *json_figure(double value);

/* As text, since a tree for thousands of types would take many times as long. */
void json_add_report(struct buffer *out, const struct report *report);

/* The curves are NULL while there is too little evidence. */
json_t *curves_json(struct view type, const struct curve *ohr, const struct curve *bhr);

#endif
