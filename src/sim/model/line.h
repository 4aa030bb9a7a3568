/* The exact analysis of a line of caches under renewal requests. The time between a cache's misses
 * is a stopped sum of its gaps, whose Laplace transform follows from theirs: Berger, Gland, Singla
 * and Ciucu, "Exact Analysis of TTL Cache Networks". docs/models.md has the derivation. */
#ifndef TTLPROXY_SIM_MODEL_LINE_H
#define TTLPROXY_SIM_MODEL_LINE_H

#include "sim/model/network.h"

/* One renewal source, and caches that each send all their misses to the next. */
bool is_renewal_line(const struct network *network);

/* Fills one result for each cache, or adds the reason to `error` and returns false. A network
 * that is no such line, or is too large, is refused at once. No timer may be fixed. */
bool line_solve(const struct network *network, struct cache_result *results, struct buffer *error);

#endif
