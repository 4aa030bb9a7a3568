#include "sim/model/matrix.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_linalg.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

void matrix_pool_free(struct matrix_pool *pool)
{
    void **matrices = pool->matrices.items;
    for (size_t i = 0; i < pool->count; i++)
        gsl_matrix_free(matrices[i]);
    free(matrices);
    *pool = (struct matrix_pool){0};
}

gsl_matrix *matrix_filled(struct matrix_pool *pool, size_t rows, size_t columns, double value)
{
    gsl_matrix *matrix = gsl_matrix_alloc(rows, columns);
    *ARRAY_AT(&pool->matrices, void *, pool->count++) = matrix;
    gsl_matrix_set_all(matrix, value);
    return matrix;
}

gsl_matrix *matrix_identity(struct matrix_pool *pool, size_t size)
{
    gsl_matrix *result = matrix_filled(pool, size, size, 0);
    gsl_matrix_add_diagonal(result, 1);
    return result;
}

gsl_matrix *matrix_scaled(struct matrix_pool *pool, const gsl_matrix *a, double factor)
{
    gsl_matrix *result = matrix_filled(pool, a->size1, a->size2, factor);
    gsl_matrix_mul_elements(result, a);
    return result;
}

gsl_matrix *matrix_sum(struct matrix_pool *pool, const gsl_matrix *a, const gsl_matrix *b)
{
    gsl_matrix *result = matrix_scaled(pool, a, 1);
    gsl_matrix_add(result, b);
    return result;
}

gsl_matrix *matrix_difference(struct matrix_pool *pool, const gsl_matrix *a, const gsl_matrix *b)
{
    gsl_matrix *result = matrix_scaled(pool, a, 1);
    gsl_matrix_sub(result, b);
    return result;
}

gsl_matrix *matrix_product(struct matrix_pool *pool, const gsl_matrix *a, const gsl_matrix *b)
{
    gsl_matrix *result = matrix_filled(pool, a->size1, b->size2, 0);
    gsl_blas_dgemm(CblasNoTrans, CblasNoTrans, 1, a, b, 0, result);
    return result;
}

gsl_matrix *matrix_kronecker(struct matrix_pool *pool, const gsl_matrix *a, const gsl_matrix *b)
{
    gsl_matrix *result = matrix_filled(pool, a->size1 * b->size1, a->size2 * b->size2, 0);
    for (size_t i = 0; i < a->size1; i++) {
        for (size_t j = 0; j < a->size2; j++) {
            double factor = gsl_matrix_get(a, i, j);
            if (factor == 0)
                continue;
            gsl_matrix_view block =
                gsl_matrix_submatrix(result, i * b->size1, j * b->size2, b->size1, b->size2);
            gsl_matrix_memcpy(&block.matrix, b);
            gsl_matrix_scale(&block.matrix, factor);
        }
    }
    return result;
}

gsl_matrix *matrix_kronecker_sum(struct matrix_pool *pool, const gsl_matrix *a, const gsl_matrix *b)
{
    gsl_matrix *result = matrix_kronecker(pool, a, matrix_identity(pool, b->size1));
    gsl_matrix_add(result, matrix_kronecker(pool, matrix_identity(pool, a->size1), b));
    return result;
}

gsl_matrix *matrix_exponential(struct matrix_pool *pool, const gsl_matrix *a)
{
    gsl_matrix *result = matrix_filled(pool, a->size1, a->size2, 0);
    gsl_linalg_exponential_ss(a, result, GSL_PREC_DOUBLE);
    return result;
}

gsl_matrix *matrix_solve(struct matrix_pool *pool, const gsl_matrix *a, const gsl_matrix *b)
{
    gsl_matrix *factors = matrix_scaled(pool, a, 1);
    gsl_permutation *order = gsl_permutation_alloc(a->size1);
    int sign;
    gsl_linalg_LU_decomp(factors, order, &sign);
    bool singular = gsl_linalg_LU_sgndet(factors, sign) == 0;
    gsl_matrix *result = matrix_scaled(pool, b, singular ? NAN : 1);
    for (size_t j = 0; j < b->size2 && !singular; j++) {
        gsl_vector_view column = gsl_matrix_column(result, j);
        gsl_linalg_LU_svx(factors, order, &column.vector);
    }
    gsl_permutation_free(order);
    return result;
}

double matrix_row_sum(const gsl_matrix *a, size_t row)
{
    gsl_vector_const_view values = gsl_matrix_const_row(a, row);
    return gsl_vector_sum(&values.vector);
}
