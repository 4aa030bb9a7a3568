#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "base/random.h"
#include "sim/model/matrix.h"
#include "sim/model/stationary.h"

#define STATES 30

static void the_flows_into_and_out_of_each_state_balance(void **state)
{
    (void)state;
    struct matrix_pool pool = {0};
    struct random random = {1};
    gsl_matrix *rates = matrix_filled(&pool, STATES, STATES, 0);
    for (size_t from = 0; from < STATES; from++) {
        gsl_matrix_set(rates, from, (from + 1) % STATES, 1);
        gsl_matrix_set(rates, from, random_below(&random, STATES), random_unit(&random));
    }
    gsl_matrix *chances = matrix_filled(&pool, 1, STATES, 0);
    assert_true(stationary_solve(matrix_scaled(&pool, rates, 1), chances->data));
    assert_true(fabs(matrix_row_sum(chances, 0) - 1) < 1e-14);
    const gsl_matrix *inflow = matrix_product(&pool, chances, rates);
    for (size_t i = 0; i < STATES; i++)
        assert_true(fabs(inflow->data[i] - chances->data[i] * matrix_row_sum(rates, i)) < 1e-14);
    matrix_pool_free(&pool);
}

/* Each state is `odds` times as likely as the one before. */
static bool solve_ladder(double odds, double chances[STATES])
{
    struct matrix_pool pool = {0};
    gsl_matrix *rates = matrix_filled(&pool, STATES, STATES, 0);
    for (size_t i = 1; i < STATES; i++) {
        gsl_matrix_set(rates, i - 1, i, odds);
        gsl_matrix_set(rates, i, i - 1, 1);
    }
    bool solved = stationary_solve(rates, chances);
    matrix_pool_free(&pool);
    return solved;
}

static void a_tiny_chance_keeps_its_figures(void **state)
{
    (void)state;
    double chances[STATES];
    assert_true(solve_ladder(1e4, chances));
    assert_true(fabs(chances[0] / 0.9999e-116 - 1) < 1e-12);
}

static void chances_too_far_apart_for_a_double_are_refused(void **state)
{
    (void)state;
    double chances[STATES];
    assert_false(solve_ladder(1e20, chances));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_flows_into_and_out_of_each_state_balance),
        cmocka_unit_test(a_tiny_chance_keeps_its_figures),
        cmocka_unit_test(chances_too_far_apart_for_a_double_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
