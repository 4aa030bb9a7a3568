/* The elimination of Grassmann, Taksar and Heyman. Unlike an LU solve it never subtracts, so a
 * cache that misses once in 10^20 requests still gives the next cache its true hit ratio, and it
 * skips the many rows that a state has no part in. */
#include "sim/model/stationary.h"

#include <gsl/gsl_cblas.h>
#include <math.h>

/* Takes state `last` out, and sends the flow into it straight on to where it would go next. The
 * column keeps the time spent in `last` for each unit of time in another state. */
static void eliminate(gsl_matrix *rates, size_t last)
{
    const double *onward = gsl_matrix_const_ptr(rates, last, 0);
    size_t first = 0;
    while (first < last && onward[first] == 0)
        first++;
    int count = (int)(last - first);
    double leaving = cblas_dasum(count, onward + first, 1);
    for (size_t from = 0; from < last; from++) {
        double *row = gsl_matrix_ptr(rates, from, 0);
        if (row[last] == 0)
            continue;
        row[last] /= leaving;
        cblas_daxpy(count, row[last], onward + first, 1, row + first, 1);
    }
}

bool stationary_solve(gsl_matrix *rates, double *chances)
{
    size_t states = rates->size1;
    for (size_t last = states - 1; last > 0; last--)
        eliminate(rates, last);

    chances[0] = 1;
    for (size_t state = 1; state < states; state++)
        chances[state] = cblas_ddot((int)state, chances, 1, rates->data + state, (int)rates->tda);
    double total = cblas_dasum((int)states, chances, 1);
    cblas_dscal((int)states, 1 / total, chances, 1);
    return isfinite(total);
}
