/* The law of a timer, or of the gap between requests: phase-type, or fixed. Times are in seconds.
 * The matrices belong to a pool. */
#ifndef TTLPROXY_SIM_MODEL_DISTRIBUTION_H
#define TTLPROXY_SIM_MODEL_DISTRIBUTION_H

#include "base/random.h"
#include "sim/model/matrix.h"

#define MAX_PHASES 256

struct distribution {
    size_t phases;     /* 0 for a fixed time */
    double fixed;      /* that time */
    gsl_matrix *start; /* a row: the chance of starting in each phase */
    gsl_matrix *rates; /* from phase to phase; the diagonal is minus the whole rate of leaving */
    gsl_matrix *ends;  /* a column: the rate at which the time ends in each phase */
};

struct distribution distribution_phase_type(struct matrix_pool *pool, gsl_matrix *start,
                                            gsl_matrix *rates);

/* The sum of `phases` exponential times; `mean` is the sum's. */
struct distribution distribution_erlang(struct matrix_pool *pool, size_t phases, double mean);

/* A column: the mean time left in each phase. Not for a fixed time. */
gsl_matrix *distribution_time_left(struct matrix_pool *pool, const struct distribution *law);

double distribution_mean(const struct distribution *law);
double distribution_draw(const struct distribution *law, struct random *random);

/* Spends `*budget` on the entries of a row, from the one after the diagonal round to it, and
 * returns the column that exhausts it, or the count of columns. Negative entries cost nothing. */
size_t pick_column(const gsl_matrix *weights, size_t row, double *budget);

#endif
