/* The independent reference model: each request picks its object with fixed chances. Any thread. */
#ifndef TTLPROXY_SIM_MODEL_POPULARITY_H
#define TTLPROXY_SIM_MODEL_POPULARITY_H

#include <stddef.h>

struct popularity {
    double *chances; /* positive, falling, and summing to 1 */
    size_t count;
};

struct popularity popularity_zipf(size_t count, double exponent);
void popularity_free(struct popularity *popularity);

#endif
