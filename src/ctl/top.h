/* The live table. */
#ifndef TTLPROXY_CTL_TOP_H
#define TTLPROXY_CTL_TOP_H

#include "ctl/endpoint.h"

/* Redraws every `seconds`, `count` times or, if that is 0, until q or a signal. False after adding
 * a line to `errors` if the daemon cannot be reached at first; later it waits for its return. */
bool top_run(const struct endpoint *endpoint, double seconds, uint64_t count,
             struct buffer *errors);

#endif
