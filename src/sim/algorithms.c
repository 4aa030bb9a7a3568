#include "sim/algorithms.h"

#include "base/check.h"

static const struct algorithm algorithms[] = {
#define POLICY(id, name, ops, state, traits)                                            \
    {name, (traits)&TRAIT_STEERED ? SIZING_STEERED : SIZING_TIMER, .kind = POLICY_##id, \
     .in_daemon = true},
#include "policy/policies.def"
#undef POLICY
    {"lru", SIZING_CAPACITY, .create = lru_new},
    {"fifo", SIZING_CAPACITY, .create = fifo_new},
    {"lfu", SIZING_CAPACITY, .create = lfu_new},
    {"random", SIZING_CAPACITY, .create = random_new},
    {"sgc", SIZING_CAPACITY, .create = sgc_new},
    {"gdsf", SIZING_CAPACITY, .create = gdsf_new},
    {"s3-fifo", SIZING_CAPACITY, .create = s3_fifo_new},
    {"che-ttl", SIZING_CHE, .kind = POLICY_FIXED},
    {"che-lru", SIZING_CHE, .create = lru_new},
    {"offline", SIZING_PRICE, .create = offline_new},
};

const struct algorithm *algorithm_named(struct view name)
{
    for (size_t i = 0; i < COUNT_OF(algorithms); i++)
        if (view_equals_nocase(name, view_of(algorithms[i].name)))
            return &algorithms[i];
    return NULL;
}

void algorithm_add_names(struct buffer *out)
{
    for (size_t i = 0; i < COUNT_OF(algorithms); i++)
        buffer_printf(out, "%s%s", i > 0 ? ", " : "", algorithms[i].name);
}
