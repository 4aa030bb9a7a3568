#include "policy/settings.h"

const char *policy_kind_name(enum policy_kind kind)
{
    static const char *const names[] = {
        [POLICY_F_TTL] = "f-ttl",   [POLICY_D_TTL] = "d-ttl", [POLICY_PRICED] = "priced",
        [POLICY_STAGED] = "staged", [POLICY_FIXED] = "fixed",
    };
    return names[kind];
}
