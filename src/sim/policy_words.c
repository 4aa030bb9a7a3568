#include "sim/policy_words.h"

#include <string.h>

#include "base/check.h"
#include "stats/figures.h"

static const char *const *choices_of(const char *name)
{
    size_t i = 0;
    while (!figures[i].choices || strcmp(figures[i].name, name) != 0) {
        i++;
        CHECK(i < figure_count);
    }
    return figures[i].choices;
}

const char *state_word(enum policy_state state)
{
    return choices_of("state")[state];
}

const char *limit_word(enum policy_limit limit)
{
    return choices_of("limited_by")[limit];
}
