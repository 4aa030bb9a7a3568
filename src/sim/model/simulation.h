/* Runs a network request by request, drawing each timer from its law. It follows the policies'
 * definitions and not their Markov chains, so that it can check those. Any thread. */
#ifndef TTLPROXY_SIM_MODEL_SIMULATION_H
#define TTLPROXY_SIM_MODEL_SIMULATION_H

#include "sim/model/network.h"

/* Fills one result for each cache from `requests` requests, after a tenth as many to warm up. */
void network_simulate(const struct network *network, uint64_t requests, uint64_t seed,
                      struct cache_result *results);

#endif
