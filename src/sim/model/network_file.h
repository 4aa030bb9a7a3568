/* Reads a network from an INI file; docs/models.md describes it. Main thread only. */
#ifndef TTLPROXY_SIM_MODEL_NETWORK_FILE_H
#define TTLPROXY_SIM_MODEL_NETWORK_FILE_H

#include "sim/model/network.h"

/* On success the caller frees `network`. Otherwise `errors` gains a line for each mistake, as
 * "FILE:LINE: what is wrong; what would be right". */
bool network_read(const char *path, struct network *network, struct buffer *errors);

#endif
