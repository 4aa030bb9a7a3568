/* Matrix expressions over GSL. Every result belongs to the pool that it was made in, and is freed
 * with it. Callers bound the sizes; if memory runs out even so, GSL ends the program. */
#ifndef TTLPROXY_SIM_MODEL_MATRIX_H
#define TTLPROXY_SIM_MODEL_MATRIX_H

#include <gsl/gsl_matrix.h>

#include "sim/memory.h"

/* A zeroed pool is empty and ready. */
struct matrix_pool {
    struct array matrices;
    size_t count;
};

void matrix_pool_free(struct matrix_pool *pool);

gsl_matrix *matrix_filled(struct matrix_pool *pool, size_t rows, size_t columns, double value);
gsl_matrix *matrix_identity(struct matrix_pool *pool, size_t size);
gsl_matrix *matrix_scaled(struct matrix_pool *pool, const gsl_matrix *a, double factor);
gsl_matrix *matrix_sum(struct matrix_pool *pool, const gsl_matrix *a, const gsl_matrix *b);
gsl_matrix *matrix_difference(struct matrix_pool *pool, const gsl_matrix *a, const gsl_matrix *b);
gsl_matrix *matrix_product(struct matrix_pool *pool, const gsl_matrix *a, const gsl_matrix *b);
gsl_matrix *matrix_kronecker(struct matrix_pool *pool, const gsl_matrix *a, const gsl_matrix *b);
gsl_matrix *matrix_kronecker_sum(struct matrix_pool *pool, const gsl_matrix *a,
                                 const gsl_matrix *b);
gsl_matrix *matrix_exponential(struct matrix_pool *pool, const gsl_matrix *a);

/* The X for which A X = B; all NAN if A is singular. */
gsl_matrix *matrix_solve(struct matrix_pool *pool, const gsl_matrix *a, const gsl_matrix *b);

double matrix_row_sum(const gsl_matrix *a, size_t row);

#endif
