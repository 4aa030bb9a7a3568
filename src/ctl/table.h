/* /stats as a table for people. */
#ifndef TTLPROXY_CTL_TABLE_H
#define TTLPROXY_CTL_TABLE_H

#include <jansson.h>

/* To standard output: totals since start-up, or if `earlier` is not NULL, the rates since those
 * figures and the ratios of the last minute. */
void table_print(json_t *stats, json_t *earlier);

#endif
