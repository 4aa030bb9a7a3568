#include "sim/model/root.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_roots.h>
#include <math.h>
#include <stdbool.h>

#include "base/check.h"

double root_near(double (*excess)(double timer, void *context), void *context, double guess)
{
    bool over = excess(guess, context) > 0;
    double step = over ? 0.5 : 2;
    while ((excess(guess * step, context) > 0) == over) {
        guess *= step;
        CHECK(isnormal(guess));
    }

    gsl_function function = {excess, context};
    gsl_root_fsolver *solver = gsl_root_fsolver_alloc(gsl_root_fsolver_brent);
    gsl_root_fsolver_set(solver, &function, fmin(guess, guess * step), fmax(guess, guess * step));
    do
        gsl_root_fsolver_iterate(solver);
    while (gsl_root_test_interval(solver->x_lower, solver->x_upper, 0, 1e-12) == GSL_CONTINUE);
    double root = gsl_root_fsolver_root(solver);
    gsl_root_fsolver_free(solver);
    return root;
}
