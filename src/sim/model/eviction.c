#include "sim/model/eviction.h"

#include "base/check.h"
#include "sim/model/staged.h"

size_t eviction_phases(const struct node *cache)
{
    return cache->ttl.phases * (cache->kind == NODE_MIN ? cache->valid_for.phases : cache->stages);
}

/* From any phase to a fresh start. */
static gsl_matrix *restart(struct matrix_pool *pool, const struct distribution *timer)
{
    return matrix_product(pool, matrix_filled(pool, timer->phases, 1, 1), timer->start);
}

/* A phase is a stage and the timer's phase within it. R is the case of one stage. */
static struct eviction staged_eviction(struct matrix_pool *pool, const struct distribution *timer,
                                       size_t stages)
{
    gsl_matrix *first = matrix_filled(pool, 1, stages, 0);
    gsl_matrix *stay = matrix_filled(pool, stages, stages, 0);
    gsl_matrix *down = matrix_filled(pool, stages, stages, 0);
    gsl_matrix *up = matrix_filled(pool, stages, stages, 0);
    gsl_matrix_set(first, 0, 0, 1);
    double speed = 1;
    for (size_t stage = 0; stage < stages; stage++) {
        gsl_matrix_set(stay, stage, stage, speed);
        if (stage > 0)
            gsl_matrix_set(down, stage, stage - 1, speed);
        gsl_matrix_set(up, stage, stage + 1 < stages ? stage + 1 : stage, 1);
        speed /= STAGE_FACTOR;
    }
    gsl_matrix *expiry = matrix_product(pool, timer->ends, timer->start);
    gsl_matrix *rates = matrix_sum(pool, matrix_kronecker(pool, stay, timer->rates),
                                   matrix_kronecker(pool, down, expiry));
    return (struct eviction){
        distribution_phase_type(pool, matrix_kronecker(pool, first, timer->start), rates),
        matrix_kronecker(pool, up, restart(pool, timer)),
    };
}

/* A phase is one of each timer's, and a hit restarts only the second timer. */
static struct eviction min_eviction(struct matrix_pool *pool, const struct distribution *per_miss,
                                    const struct distribution *per_request)
{
    return (struct eviction){
        distribution_phase_type(pool, matrix_kronecker(pool, per_miss->start, per_request->start),
                                matrix_kronecker_sum(pool, per_miss->rates, per_request->rates)),
        matrix_kronecker(pool, matrix_identity(pool, per_miss->phases), restart(pool, per_request)),
    };
}

struct eviction eviction_of(struct matrix_pool *pool, const struct node *cache)
{
    CHECK(cache->kind != NODE_SOURCE && eviction_phases(cache) > 0);
    if (cache->kind == NODE_R)
        return staged_eviction(pool, &cache->ttl, cache->stages);
    if (cache->kind == NODE_MIN)
        return min_eviction(pool, &cache->valid_for, &cache->ttl);
    return (struct eviction){cache->ttl, matrix_identity(pool, cache->ttl.phases)};
}
