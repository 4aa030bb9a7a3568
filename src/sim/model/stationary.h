/* The long-run distribution of a continuous-time Markov chain. Any thread. */
#ifndef TTLPROXY_SIM_MODEL_STATIONARY_H
#define TTLPROXY_SIM_MODEL_STATIONARY_H

#include <gsl/gsl_matrix.h>
#include <stdbool.h>

/* `rates` holds the rate from each state to each other, and is overwritten; its diagonal is
 * ignored. State 0 must be reachable from all. False if the rates are too far apart for a double.
 */
bool stationary_solve(gsl_matrix *rates, double *chances);

#endif
