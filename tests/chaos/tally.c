#include "tally.h"

#include <unistd.h>

#include "base/clock.h"
#include "wire.h"

struct tally tally;

void tally_trial(const struct trial *trial)
{
    struct view status = field_of(buffer_view(&trial->head), "Cache-Status");
    bool hit = mentions(status, "; hit"), stale = mentions(status, "ttl=-");
    tally.requests++;
    tally.hits += hit;
    tally.stale_hits += hit && stale;
    tally.collapsed += mentions(status, "collapsed");
    tally.revalidated += mentions(status, "fwd-status=304");
    tally.covered += stale && mentions(status, "detail=origin-");
    tally.too_large += mentions(status, "too-large");
    tally.sliced += mentions(status, "fwd=partial");
    tally.partial += trial->status == 206;
    tally.not_modified += trial->status == 304;
    tally.errors += trial->status >= 500;
    tally.posts += trial->status == 204;
    tally.cut += trial->ending == CUT;
    tally.abandoned += trial->ending == ABANDONED;
}

void tally_print(void)
{
    printf("{\"seed\": %ju", (uintmax_t)seed);
#define PRINT(name) printf(", \"%s\": %ju", #name, (uintmax_t)tally.name);
    EVENTS(PRINT)
#undef PRINT
    printf("}\n");
    fflush(stdout);
}

void report_violation(const char *violation, const struct trial *trial)
{
    flockfile(stderr); /* for good: the first violation is the one to read */
    fprintf(stderr, "violation: %s (seed %ju, after %ju requests)\n", violation, (uintmax_t)seed,
            (uintmax_t)tally.requests);
    if (trial)
        fprintf(stderr,
                "sent at %.6f; now %.6f; purges began at %.6f (hard) and %.6f (soft)\n\n"
                "%s %s://%s%s\n%.*s\n%.*s\n%zu bytes of body, %s\n",
                trial->sent, clock_monotonic(), trial->purged, trial->softly_purged, trial->method,
                trial->secure ? "https" : "http", host_of(trial->resource), trial->target.text,
                VIEW_ARGS(buffer_view(&trial->fields)), VIEW_ARGS(buffer_view(&trial->head)),
                trial->body.len, trial->ending == WHOLE ? "ended as whole" : "not ended");
    _exit(1);
}
