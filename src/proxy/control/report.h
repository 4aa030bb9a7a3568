/* Gathering what the workers have counted. Control thread only. */
#ifndef TTLPROXY_PROXY_CONTROL_REPORT_H
#define TTLPROXY_PROXY_CONTROL_REPORT_H

#include "proxy/runtime/state.h"

/* Adds every worker's counters for the type in `slot` to `sum`. */
void report_sum_counters(const struct proxy *proxy, uint8_t slot, uint64_t sum[COUNTER_COUNT]);

#endif
