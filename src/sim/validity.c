#include "sim/validity.h"

#include <math.h>

bool sim_validity_holds(struct sim_validity *validity, uint32_t object)
{
    return validity->now < *ARRAY_AT(&validity->ends, double, object);
}

double sim_validity_end(struct sim_validity *validity, const struct sim_request *request, bool hit)
{
    const struct cache_settings *settings = &validity->types[request->type].cache;
    bool counted = validity->valid_requests > 0;
    /* A count of R covers the request that starts the timer, and R more. */
    double length = counted ? (double)validity->valid_requests + 1 : settings->valid_for;
    if (length == 0)
        return INFINITY;
    if (hit && settings->validation != VALIDATION_RPR)
        return *ARRAY_AT(&validity->ends, double, request->object);
    if (settings->validation != VALIDATION_PR)
        return validity->now + length;
    double phase = counted ? 0 : fmod(validity->epoch - settings->period_offset, length);
    return (floor((validity->now + phase) / length) + 1) * length - phase;
}

void sim_validity_note(struct sim_validity *validity, const struct sim_request *request, bool hit)
{
    double end = sim_validity_end(validity, request, hit);
    *ARRAY_AT(&validity->ends, double, request->object) = end;
}
