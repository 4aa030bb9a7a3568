#include "sim/workload.h"

#include <gsl/gsl_cdf.h>
#include <math.h>
#include <stdlib.h>

#include "base/random.h"
#include "sim/memory.h"

enum {
    BURSTS = 64 /* running at once */
};

static const double day = 86400;
static const double size_spread = 1.6; /* the deviation of a size's logarithm */
static const double burst_tail = 1.2;  /* Pareto's exponent for a burst's requests */
static const double shortest_burst = 6;
static const double longest_burst = 5000;

/* An object that is in demand for a while, and then never again. */
struct burst {
    uint64_t id;
    uint64_t requests_left;
};

struct workload {
    struct workload_settings settings;
    struct random random;
    double time;
    uint64_t next_id;
    double *popularity; /* summed over the ranks up to each */
    struct burst bursts[BURSTS];
};

struct workload *workload_new(const struct workload_settings *settings)
{
    struct workload *workload = allocate(1, sizeof *workload);
    workload->settings = *settings;
    workload->random.state = hash_mix(settings->seed);
    workload->next_id = settings->objects;
    workload->popularity = allocate(settings->objects, sizeof(double));
    double sum = 0;
    for (uint64_t rank = 0; rank < settings->objects; rank++) {
        sum += pow((double)rank + 1, -settings->zipf);
        workload->popularity[rank] = sum;
    }
    return workload;
}

void workload_free(struct workload *workload)
{
    free(workload->popularity);
    free(workload);
}

static uint64_t draw_rank(struct workload *workload)
{
    uint64_t low = 0, high = workload->settings.objects - 1;
    double drawn = random_unit(&workload->random) * workload->popularity[high];
    while (low < high) {
        uint64_t middle = (low + high) / 2;
        if (workload->popularity[middle] < drawn)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static uint64_t draw_burst(struct workload *workload)
{
    /* Low slots come up far more often, so some bursts are sharp and others slow. */
    double slot = pow(random_unit(&workload->random), 3) * BURSTS;
    struct burst *burst = &workload->bursts[(size_t)slot];
    if (burst->requests_left == 0) {
        double length = shortest_burst * pow(random_unit(&workload->random), -1 / burst_tail);
        *burst = (struct burst){workload->next_id++, (uint64_t)fmin(length, longest_burst)};
    }
    burst->requests_left--;
    return burst->id;
}

static uint64_t draw_edge_object(struct workload *workload)
{
    double drawn = random_unit(&workload->random);
    if (drawn < workload->settings.one_hit_share)
        return workload->next_id++;
    if (drawn < workload->settings.one_hit_share + workload->settings.burst_share)
        return draw_burst(workload);
    return draw_rank(workload);
}

/* Log-normal, and a function of the id, so that nothing need be remembered. */
static uint64_t size_of(const struct workload_settings *settings, uint64_t id)
{
    struct random random = {hash_mix(id) ^ settings->seed};
    double spread = exp(size_spread * gsl_cdf_ugaussian_Pinv(random_unit(&random)));
    return (uint64_t)fmin(ceil((double)settings->median_size * spread), (double)settings->max_size);
}

static void advance(struct workload *workload, double rate)
{
    workload->time -= log(random_unit(&workload->random)) / rate;
}

/* Draws arrivals at the peak rate and thins them to the time of day. */
static void advance_by_daylight(struct workload *workload)
{
    double swing = workload->settings.night_drop / 2;
    do
        advance(workload, workload->settings.rate / (1 - swing));
    while (random_unit(&workload->random) > 1 - swing * (1 - sin(2 * M_PI * workload->time / day)));
}

struct workload_request workload_next(struct workload *workload)
{
    if (workload->settings.kind == WORKLOAD_ZIPF) {
        advance(workload, workload->settings.rate);
        return (struct workload_request){workload->time, draw_rank(workload), 1};
    }
    advance_by_daylight(workload);
    uint64_t id = draw_edge_object(workload);
    return (struct workload_request){workload->time, id, size_of(&workload->settings, id)};
}
