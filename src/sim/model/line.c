#include "sim/model/line.h"

#include <math.h>

#include "sim/model/eviction.h"

#define MAX_CACHES 16
#define MAX_WORK 3e8

/* The method subtracts, so a rarer miss than this is lost in rounding. */
#define RAREST_MISS 1e-9

struct line {
    const struct distribution *gaps;
    struct eviction caches[MAX_CACHES];
};

/* One cycle of a cache, from a miss to the next, with each gap X weighted by exp(-A X). */
struct cycle {
    gsl_matrix *survival; /* K: from phase to phase over one gap, with no eviction */
    gsl_matrix *renewal;  /* I - K H, whose inverse sums over any number of hits */
    gsl_matrix *start;
};

static gsl_matrix *gap_transform(struct matrix_pool *pool, const struct line *line, size_t cache,
                                 const gsl_matrix *a);

static struct cycle cycle_of(struct matrix_pool *pool, const struct line *line, size_t cache,
                             const gsl_matrix *a)
{
    const struct eviction *eviction = &line->caches[cache];
    gsl_matrix *each = matrix_identity(pool, a->size1);
    gsl_matrix *with_timer =
        matrix_kronecker_sum(pool, a, matrix_scaled(pool, eviction->life.rates, -1));
    gsl_matrix *survival = gap_transform(pool, line, cache, with_timer);
    gsl_matrix *hit =
        matrix_product(pool, survival, matrix_kronecker(pool, each, eviction->on_hit));
    return (struct cycle){survival, matrix_difference(pool, matrix_identity(pool, hit->size1), hit),
                          matrix_kronecker(pool, each, eviction->life.start)};
}

/* The expected sum, over the gaps of a cycle, of a reward for the phase that each begins in. */
static gsl_matrix *cycle_total(struct matrix_pool *pool, const struct cycle *cycle,
                               const gsl_matrix *reward)
{
    return matrix_product(pool, cycle->start, matrix_solve(pool, cycle->renewal, reward));
}

static gsl_matrix *source_transform(struct matrix_pool *pool, const struct distribution *gaps,
                                    const gsl_matrix *a)
{
    if (gaps->phases == 0)
        return matrix_exponential(pool, matrix_scaled(pool, a, -gaps->fixed));
    gsl_matrix *each = matrix_identity(pool, a->size1);
    gsl_matrix *from_phase =
        matrix_solve(pool, matrix_kronecker_sum(pool, a, matrix_scaled(pool, gaps->rates, -1)),
                     matrix_kronecker(pool, each, gaps->ends));
    return matrix_product(pool, matrix_kronecker(pool, each, gaps->start), from_phase);
}

static gsl_matrix *miss_transform(struct matrix_pool *pool, const struct line *line, size_t cache,
                                  const gsl_matrix *a)
{
    struct cycle cycle = cycle_of(pool, line, cache, a);
    gsl_matrix *ones = matrix_filled(pool, line->caches[cache].life.phases, 1, 1);
    gsl_matrix *any_gap = matrix_kronecker(pool, gap_transform(pool, line, cache, a), ones);
    gsl_matrix *any_phase = matrix_kronecker(pool, matrix_identity(pool, a->size1), ones);
    gsl_matrix *last_gap =
        matrix_difference(pool, any_gap, matrix_product(pool, cycle.survival, any_phase));
    return cycle_total(pool, &cycle, last_gap);
}

/* E[exp(-A X)] for the gap X between the requests that reach a cache. */
static gsl_matrix *gap_transform(struct matrix_pool *pool, const struct line *line, size_t cache,
                                 const gsl_matrix *a)
{
    struct matrix_pool scratch = {0};
    gsl_matrix *result = cache == 0 ? source_transform(&scratch, line->gaps, a)
                                    : miss_transform(&scratch, line, cache - 1, a);
    result = matrix_scaled(pool, result, 1);
    matrix_pool_free(&scratch);
    return result;
}

/* Returns the requests for each miss, and fills `result`. */
static double solve_cache(const struct line *line, size_t cache, double request_rate,
                          struct cache_result *result)
{
    struct matrix_pool pool = {0};
    const struct distribution *life = &line->caches[cache].life;
    struct cycle cycle = cycle_of(&pool, line, cache, matrix_filled(&pool, 1, 1, 0));
    gsl_matrix *left = distribution_time_left(&pool, life);
    gsl_matrix *spent = matrix_difference(&pool, left, matrix_product(&pool, cycle.survival, left));
    double requests = cycle_total(&pool, &cycle, matrix_filled(&pool, life->phases, 1, 1))->data[0];
    double held = cycle_total(&pool, &cycle, spent)->data[0];
    matrix_pool_free(&pool);
    *result = (struct cache_result){request_rate, fmax(1 - 1 / requests, 0),
                                    fmin(held * request_rate / requests, 1)};
    return requests;
}

bool is_renewal_line(const struct network *network)
{
    for (size_t i = 1; i < network->count; i++)
        if (network->nodes[i - 1].shares[i] != 1)
            return false;
    return !network->nodes[0].hidden;
}

/* Each cache asks for two transforms of its gaps: one as large, and one larger by its phases. */
static double work_for(const struct network *network)
{
    double work = pow(fmax((double)network->nodes[0].gaps.phases, 1), 3);
    for (size_t i = 1; i < network->count; i++)
        work *= 1 + pow((double)eviction_phases(&network->nodes[i]), 3);
    return work;
}

bool line_solve(const struct network *network, struct cache_result *results, struct buffer *error)
{
    if (!is_renewal_line(network)) {
        buffer_printf(error, "the transform takes only one line of caches behind a renewal source");
        return false;
    }
    if (network->count - 1 > MAX_CACHES || work_for(network) > MAX_WORK) {
        buffer_printf(error,
                      "the line is past the transform's limit of %d caches and %.0e steps (it has "
                      "%zu and takes %.2g)",
                      MAX_CACHES, MAX_WORK, network->count - 1, work_for(network));
        return false;
    }

    struct matrix_pool pool = {0};
    struct line line = {.gaps = &network->nodes[0].gaps};
    double source_rate = 1 / distribution_mean(line.gaps), share = 1;
    bool solved = true;
    for (size_t i = 1; i < network->count && solved; i++) {
        line.caches[i - 1] = eviction_of(&pool, &network->nodes[i]);
        share /= solve_cache(&line, i - 1, source_rate * share, &results[i]);
        solved = share >= RAREST_MISS;
        if (!solved)
            buffer_printf(error, "cache %s misses too rarely for the transform's precision",
                          network->nodes[i].name);
    }
    matrix_pool_free(&pool);
    return solved;
}
