#include "config/nearest.h"

#include <sys/param.h>

enum {
    WORD_MAX = 40
};

/* Insertions, deletions, changes and swaps of neighbours. */
static size_t edit_distance(struct view a, struct view b)
{
    unsigned char cost[WORD_MAX + 1][WORD_MAX + 1] = {{0}};
    for (size_t i = 0; i <= a.len; i++) {
        for (size_t j = 0; j <= b.len; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            char x = ascii_lower(a.data[i - 1]), y = b.data[j - 1];
            int best = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
            best = MIN(best, cost[i - 1][j - 1] + (x != y));
            if (i > 1 && j > 1 && x == b.data[j - 2] && ascii_lower(a.data[i - 2]) == y)
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[a.len][b.len];
}

void nearest_offer(struct nearest *nearest, const char *word)
{
    size_t distance =
        edit_distance(view_head(nearest->typed, WORD_MAX), view_head(view_of(word), WORD_MAX));
    if (!nearest->word || distance < nearest->distance) {
        nearest->word = word;
        nearest->distance = distance;
    }
}

bool nearest_is_close(const struct nearest *nearest)
{
    return nearest->distance <= MAX(nearest->typed.len, strlen(nearest->word)) / 2;
}
