/* Finds the timer at which a cache is just full. Any thread. */
#ifndef TTLPROXY_SIM_MODEL_ROOT_H
#define TTLPROXY_SIM_MODEL_ROOT_H

/* Where `excess` turns from negative to positive, to twelve figures: the first such place met by
 * doubling or halving `guess`. It must be negative near 0 and positive far out. */
double root_near(double (*excess)(double timer, void *context), void *context, double guess);

#endif
