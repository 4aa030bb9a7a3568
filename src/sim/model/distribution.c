#include "sim/model/distribution.h"

#include <math.h>

struct distribution distribution_phase_type(struct matrix_pool *pool, gsl_matrix *start,
                                            gsl_matrix *rates)
{
    size_t phases = rates->size1;
    gsl_matrix *ends = matrix_filled(pool, phases, 1, 0);
    for (size_t i = 0; i < phases; i++) {
        double rate = -matrix_row_sum(rates, i);
        bool only_rounding = rate < -1e-12 * gsl_matrix_get(rates, i, i);
        gsl_matrix_set(ends, i, 0, only_rounding ? 0 : rate);
    }
    return (struct distribution){.phases = phases, .start = start, .rates = rates, .ends = ends};
}

struct distribution distribution_erlang(struct matrix_pool *pool, size_t phases, double mean)
{
    double rate = (double)phases / mean;
    gsl_matrix *start = matrix_filled(pool, 1, phases, 0);
    gsl_matrix *rates = matrix_filled(pool, phases, phases, 0);
    gsl_matrix_set(start, 0, 0, 1);
    gsl_matrix_add_diagonal(rates, -rate);
    for (size_t i = 1; i < phases; i++)
        gsl_matrix_set(rates, i - 1, i, rate);
    return distribution_phase_type(pool, start, rates);
}

gsl_matrix *distribution_time_left(struct matrix_pool *pool, const struct distribution *law)
{
    return matrix_solve(pool, law->rates, matrix_filled(pool, law->phases, 1, -1));
}

double distribution_mean(const struct distribution *law)
{
    if (law->phases == 0)
        return law->fixed;
    struct matrix_pool pool = {0};
    double mean = matrix_product(&pool, law->start, distribution_time_left(&pool, law))->data[0];
    matrix_pool_free(&pool);
    return mean;
}

size_t pick_column(const gsl_matrix *weights, size_t row, double *budget)
{
    const double *values = gsl_matrix_const_ptr(weights, row, 0);
    size_t count = weights->size2, column = row;
    for (size_t tried = 0; tried < count; tried++) {
        column = column + 1 < count ? column + 1 : 0;
        if (values[column] > 0 && (*budget -= values[column]) < 0)
            return column;
    }
    return count;
}

double distribution_draw(const struct distribution *law, struct random *random)
{
    if (law->phases == 0)
        return law->fixed;
    double time = 0, budget = random_unit(random);
    size_t phase = pick_column(law->start, 0, &budget);
    while (phase < law->phases) {
        double rate = -gsl_matrix_get(law->rates, phase, phase);
        time -= log(random_unit(random)) / rate;
        budget = rate * random_unit(random);
        phase = pick_column(law->rates, phase, &budget);
    }
    return time;
}
