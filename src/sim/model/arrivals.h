/* The exact analysis of any feed-forward network by Markov arrival processes: Berger, Gland,
 * Singla and Ciucu, "Exact Analysis of TTL Cache Networks". docs/models.md has the derivation. */
#ifndef TTLPROXY_SIM_MODEL_ARRIVALS_H
#define TTLPROXY_SIM_MODEL_ARRIVALS_H

#include "sim/model/network.h"

/* For one cache together with every node that feeds it. */
#define MAX_STATES 4096

/* Fills one result for each cache, or adds the reason to `error` and returns false. A network
 * that is too large is refused at once. No timer may be fixed. */
bool arrivals_solve(const struct network *network, struct cache_result *results,
                    struct buffer *error);

#endif
