#include "policy/ttl/stages.h"

#include "policy/scale.h"

static double stage_timer(const struct policy_settings *settings, double first, unsigned stage)
{
    static const double factors[STAGES_MAX] = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6, 1e7,
                                               1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14};
    return lesser(first * factors[stage - 1], settings->max_ttl);
}

unsigned stages_count(const struct policy_settings *settings)
{
    return (unsigned)clamp(settings->stages, 1, STAGES_MAX);
}

double stages_lifetime(const struct policy_settings *settings, double first, unsigned stage)
{
    double lifetime = 0;
    for (; stage > 0; stage--)
        lifetime += stage_timer(settings, first, stage);
    return lifetime;
}

unsigned stages_after_hit(const struct policy_settings *settings, double first, unsigned stage,
                          double idle)
{
    unsigned top = stages_count(settings);
    for (stage = (unsigned)clamp(stage, 1, top); stage > 1; stage--) {
        idle -= stage_timer(settings, first, stage);
        if (idle <= 0)
            break;
    }
    return stage < top ? stage + 1 : top;
}
