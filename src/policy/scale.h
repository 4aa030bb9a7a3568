/* Arithmetic that the policies share, and the logarithmic scale on which they count idle times.
 * Any thread. */
#ifndef TTLPROXY_POLICY_SCALE_H
#define TTLPROXY_POLICY_SCALE_H

#include <stdint.h>
#include <string.h>

/* Unlike fmin() and fmax(), these compile to one instruction. */
static inline double lesser(double a, double b)
{
    return a < b ? a : b;
}

static inline double greater(double a, double b)
{
    return a > b ? a : b;
}

/* `high` wins if the bounds cross. */
static inline double clamp(double x, double low, double high)
{
    return lesser(greater(x, low), high);
}

/* Nothing divided by nothing is 0. */
static inline double quotient(double part, double whole)
{
    return whole > 0 ? part / whole : 0;
}

/* Reads a table between its entries, or at its nearer end. */
static inline double interpolate(const double *table, int count, double at)
{
    at = clamp(at, 0, count - 1);
    int whole = (int)lesser(at, count - 2);
    return table[whole] + (at - whole) * (table[whole + 1] - table[whole]);
}

/* log2(x) at powers of two, and a straight line between them. */
static inline double rough_log2(double x)
{
    int64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return (double)bits * 0x1p-52 - 1023;
}

/* The inverse of rough_log2(), for powers within ±1000. */
static inline double rough_exp2(double power)
{
    int64_t bits = (int64_t)((power + 1023) * 0x1p52);
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* Octave 0 holds all times under a microsecond, and the last one ends after four years. */
enum {
    OCTAVES = 48,
    OCTAVE_OF_ONE_SECOND = 21
};

/* The whole part is the octave; the fraction is the way through it. */
static inline double octave_of(double seconds)
{
    return clamp(rough_log2(greater(seconds, 0)) + OCTAVE_OF_ONE_SECOND, 0, OCTAVES - 0x1p-10);
}

static inline double octave_seconds(double octave)
{
    return rough_exp2(octave - OCTAVE_OF_ONE_SECOND);
}

#endif
