/* What the run has seen, and how it ends at a violation. Any thread. */
#ifndef TTLPROXY_CHAOS_TALLY_H
#define TTLPROXY_CHAOS_TALLY_H

#include "trial.h"

/* clang-format off */
#define EVENTS(EVENT) \
    EVENT(requests) EVENT(over_http2) EVENT(hits) EVENT(stale_hits) EVENT(collapsed) \
    EVENT(revalidated) EVENT(covered) EVENT(too_large) EVENT(sliced) EVENT(partial) \
    EVENT(not_modified) EVENT(errors) EVENT(cut) EVENT(abandoned) EVENT(posts) EVENT(purges) \
    EVENT(reloads) EVENT(restarts)
/* clang-format on */

struct tally {
#define MEMBER(name) _Atomic uint64_t name;
    EVENTS(MEMBER)
#undef MEMBER
};

extern struct tally tally;

void tally_trial(const struct trial *trial);

/* One line of JSON. */
void tally_print(void);

/* Prints it, with the trial unless that is NULL, and ends the process with status 1. */
_Noreturn void report_violation(const char *violation, const struct trial *trial);

#endif
