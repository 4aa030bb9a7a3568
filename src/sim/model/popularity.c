#include "sim/model/popularity.h"

#include <math.h>
#include <stdlib.h>

bool popularity_zipf(struct popularity *popularity, size_t count, double exponent)
{
    double *chances = calloc(count, sizeof *chances);
    if (!chances)
        return false;
    double sum = 0;
    for (size_t rank = count; rank > 0; rank--) {
        chances[rank - 1] = pow((double)rank, -exponent);
        sum += chances[rank - 1];
    }
    for (size_t i = 0; i < count; i++)
        chances[i] /= sum;
    *popularity = (struct popularity){chances, count};
    return true;
}

void popularity_free(struct popularity *popularity)
{
    free(popularity->chances);
    *popularity = (struct popularity){0};
}
