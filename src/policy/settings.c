#include "policy/settings.h"

#include <stddef.h>

const char *const policy_kind_names[] = {
#define POLICY(kind, name, ops, state, traits) name,
#include "policy/policies.def"
#undef POLICY
    NULL};

bool policy_has(enum policy_kind kind, enum policy_trait trait)
{
    static const unsigned traits_by_kind[] = {
#define POLICY(kind, name, ops, state, traits) traits,
#include "policy/policies.def"
#undef POLICY
    };
    return traits_by_kind[kind] & trait;
}
