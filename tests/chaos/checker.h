/* What a response may be, given only the request, the origin's stamp and the purges. Any thread. */
#ifndef TTLPROXY_CHAOS_CHECKER_H
#define TTLPROXY_CHAOS_CHECKER_H

#include "trial.h"

/* Returns NULL, or the violation. `interrupted` says that the proxy was stopped meanwhile. */
const char *check_trial(const struct trial *trial, bool interrupted);

#endif
