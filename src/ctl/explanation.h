/* An answer of /explain, for people. One thread. */
#ifndef TTLPROXY_CTL_EXPLANATION_H
#define TTLPROXY_CTL_EXPLANATION_H

#include <jansson.h>

void explanation_print(const json_t *answer);

#endif
