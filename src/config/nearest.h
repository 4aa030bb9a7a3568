/* Finds the known word that a misspelt one most likely meant. Any thread. */
#ifndef TTLPROXY_CONFIG_NEAREST_H
#define TTLPROXY_CONFIG_NEAREST_H

#include "base/view.h"

/* Start with `typed` alone, and offer each known word. */
struct nearest {
    struct view typed;
    const char *word;
    size_t distance;
};

void nearest_offer(struct nearest *nearest, const char *word);

/* Whether `word` is near enough to have been meant. */
bool nearest_is_close(const struct nearest *nearest);

#endif
