#include "sim/model/popularity.h"

#include <math.h>
#include <stdlib.h>

#include "sim/memory.h"

struct popularity popularity_zipf(size_t count, double exponent)
{
    double *chances = allocate(count, sizeof *chances);
    double sum = 0;
    for (size_t rank = count; rank > 0; rank--) {
        chances[rank - 1] = pow((double)rank, -exponent);
        sum += chances[rank - 1];
    }
    for (size_t i = 0; i < count; i++)
        chances[i] /= sum;
    return (struct popularity){chances, count};
}

void popularity_free(struct popularity *popularity)
{
    free(popularity->chances);
    *popularity = (struct popularity){0};
}
