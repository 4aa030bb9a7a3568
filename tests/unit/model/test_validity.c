/* The closed forms against the sums and recurrences that they stand for. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>

#include <cmocka.h>

#include "base/check.h"
#include "sim/model/validity.h"

#define assert_near(actual, expected, tolerance)                   \
    do {                                                           \
        double got = (actual), wanted = (expected);                \
        if (!(fabs(got - wanted) <= (tolerance)))                  \
            fail_msg("got %.15g and expected %.15g", got, wanted); \
    } while (0)

#define OBJECTS 300
#define CAPACITY 30
#define LONGEST 6000

static const size_t timers[] = {0, 1, 7, 39, 40, 41, 42, 43, 44, 45, 100, 1000, LONGEST};

static struct popularity zipf;

static int make_catalogue(void **state)
{
    (void)state;
    zipf = popularity_zipf(OBJECTS, 0.9);
    return 0;
}

static int free_catalogue(void **state)
{
    (void)state;
    popularity_free(&zipf);
    return 0;
}

static struct validity_result solve(struct validity_cache cache, double timer)
{
    return validity_solve(&cache, &(struct interval){timer, 1}, 1);
}

static struct validity_cache cache_of(enum validity_policy policy, enum validation validation)
{
    return (struct validity_cache){&zipf, policy, validation, CAPACITY};
}

/* Eq. 5 and 6 as printed. */
static double recurrence(double p, size_t timer, size_t stay)
{
    static double visits[LONGEST + 1] = {1};
    double total = 1;
    for (size_t n = 1; n <= timer; n++) {
        double chance = p;
        visits[n] = 0;
        for (size_t gap = 1; gap <= n && gap <= stay; gap++) {
            visits[n] += chance * visits[n - gap];
            chance *= 1 - p;
        }
        total += visits[n];
    }
    return 1 - 1 / total;
}

static void lru_per_miss_is_the_markov_chains_sum(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(timers); i++) {
        struct validity_result result = solve(cache_of(VALIDITY_LRU, VALIDATION_RPM), timers[i]);
        double sum = 0;
        for (size_t k = 0; k < OBJECTS; k++)
            sum += zipf.chances[k] *
                   recurrence(zipf.chances[k], timers[i], (size_t)result.characteristic_time);
        assert_near(result.hit_ratio, sum, 1e-8);
    }
}

static void periodic_reset_is_the_mean_of_reset_per_request_over_a_period(void **state)
{
    (void)state;
    for (enum validity_policy policy = VALIDITY_LFU; policy <= VALIDITY_FIFO; policy++) {
        double sum = 0;
        for (int timer = 0; timer < 80; timer++) {
            sum += solve(cache_of(policy, VALIDATION_RPR), timer).hit_ratio;
            assert_near(solve(cache_of(policy, VALIDATION_PR), timer).hit_ratio, sum / (timer + 1),
                        1e-12);
        }
    }
}

static void the_bound_counts_every_set_of_valid_objects(void **state)
{
    (void)state;
    const double timer = 5;
    struct popularity few = popularity_zipf(10, 0.7);
    for (size_t capacity = 1; capacity <= few.count; capacity++) {
        double sum = 0;
        for (unsigned set = 0; set < 1U << few.count; set++) {
            double chance = 1, served = 0;
            for (size_t k = 0, held = 0; k < few.count; k++) {
                double valid = few.chances[k] * timer / (few.chances[k] * timer + 1);
                chance *= set >> k & 1 ? valid : 1 - valid;
                if (set >> k & 1 && held++ < capacity)
                    served += few.chances[k];
            }
            sum += chance * served;
        }
        struct validity_cache cache = {&few, VALIDITY_BOUND, VALIDATION_RPM, capacity};
        assert_near(solve(cache, timer).hit_ratio, sum, 1e-12);
    }
    popularity_free(&few);
}

static void a_very_long_timer_is_no_timer(void **state)
{
    (void)state;
    for (enum validity_policy policy = VALIDITY_LFU; policy <= VALIDITY_BOUND; policy++)
        for (enum validation mode = VALIDATION_RPM; mode <= VALIDATION_PR; mode++)
            assert_near(solve(cache_of(policy, mode), 1e15).hit_ratio,
                        solve(cache_of(policy, mode), INFINITY).hit_ratio, 1e-8);
}

static void a_lone_object_misses_once_for_each_timer(void **state)
{
    (void)state;
    struct popularity one = {(double[]){1}, 1};
    for (enum validity_policy policy = VALIDITY_LFU; policy <= VALIDITY_BOUND; policy++) {
        for (enum validation mode = VALIDATION_RPM; mode <= VALIDATION_PR; mode++) {
            struct validity_cache cache = {&one, policy, mode, 1};
            assert_near(solve(cache, 9).hit_ratio, mode == VALIDATION_RPR ? 1 : 0.9, 1e-12);
            assert_near(solve(cache, 0).hit_ratio, 0, 1e-12);
        }
    }
}

static void the_poisson_grid_stands_for_every_length(void **state)
{
    (void)state;
    const double means[] = {0.5, 3, 42, 400};
    struct validity_cache cache = cache_of(VALIDITY_LRU, VALIDATION_RPR);
    for (size_t i = 0; i < COUNT_OF(means); i++) {
        struct interval every[600], grid[POISSON_INTERVALS];
        for (size_t n = 0; n < COUNT_OF(every); n++)
            every[n] = (struct interval){n, exp(n * log(means[i]) - means[i] - lgamma(n + 1))};
        size_t count = validity_poisson_intervals(means[i], grid);
        assert_near(validity_solve(&cache, grid, count).hit_ratio,
                    validity_solve(&cache, every, COUNT_OF(every)).hit_ratio, 1e-4);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lru_per_miss_is_the_markov_chains_sum),
        cmocka_unit_test(periodic_reset_is_the_mean_of_reset_per_request_over_a_period),
        cmocka_unit_test(the_bound_counts_every_set_of_valid_objects),
        cmocka_unit_test(a_very_long_timer_is_no_timer),
        cmocka_unit_test(a_lone_object_misses_once_for_each_timer),
        cmocka_unit_test(the_poisson_grid_stands_for_every_length),
    };
    return cmocka_run_group_tests(tests, make_catalogue, free_catalogue);
}
