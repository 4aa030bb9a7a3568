/* `inherit`: a type takes the keys of another that fit with its own. */
#include "config/draft.h"
#include "config/nearest.h"

static bool is_ratio(const struct policy_settings *policy, const void *field)
{
    return field == &policy->min_ohr || field == &policy->min_bhr || field == &policy->target_ohr ||
           field == &policy->target_bhr;
}

static bool is_size_target(const struct policy_settings *policy, const void *field)
{
    return field == &policy->target_size || field == &policy->target_normalized_size;
}

/* Whether a key would neither clash with those that the type has, nor be without effect. */
static bool fits(const struct section *section, const struct config_key *key)
{
    const struct type_config *type = &section->values.type;
    const struct policy_settings *policy = &type->policy;
    const void *field = (const char *)type + key->offset;
    bool takes_targets =
        policy_has(policy->kind, TRAIT_STEERED) && !section_has(section, &policy->ttl);
    if (is_ratio(policy, field))
        return takes_targets && target_ratio(policy) == 0;
    if (is_size_target(policy, field))
        return takes_targets && !has_size_target(policy);
    if (field == &policy->ttl)
        return policy_has(policy->kind, TRAIT_TTL) && !is_steered(policy);
    if (field == &policy->stages)
        return policy_has(policy->kind, TRAIT_STAGES);
    if (field == &type->cache.period_offset)
        return type->cache.validation == VALIDATION_PR;
    return !key->not_inherited && !(key->before_fetch && type->content_types.count > 0);
}

/* The table has `policy` and `validation` before the keys that depend on them. */
static void take_keys(struct section *section, struct place place)
{
    for (size_t i = 0; i < config_key_count; i++)
        if (place_is_set(section->parent->set_at[i]) && !place_is_set(section->set_at[i]) &&
            fits(section, &config_keys[i]))
            section_copy(section, section->parent, &config_keys[i], place);
}

static void report_unknown(struct draft *draft, const struct section *section, struct place place)
{
    struct nearest nearest = {.typed = view_of(section->values.type.inherit)};
    for (const struct section *type = draft->sections[SECTION_TYPE]; type; type = type->next)
        if (type != section)
            nearest_offer(&nearest, type->name);
    struct excerpt typed = excerpt_of(nearest.typed);
    if (nearest.word && nearest_is_close(&nearest))
        draft_error(draft, place, "there is no [type %s] to inherit from; did you mean %s?",
                    typed.text, nearest.word);
    else
        draft_error(draft, place, "there is no [type %s] to inherit from; name a type of this file",
                    typed.text);
}

static void report_cycle(struct draft *draft, const struct section *section, struct place place)
{
    if (section->parent == section)
        draft_error(draft, place, "[type %s] inherits from itself; name another type",
                    section->name);
    else
        draft_error(draft, place,
                    "[type %s] inherits from [type %s], which leads back to it; remove one inherit",
                    section->name, section->parent->name);
}

/* NOLINTNEXTLINE(misc-no-recursion): no deeper than there are types */
static void complete(struct draft *draft, struct section *section)
{
    const char *const *name = &section->values.type.inherit;
    if (!*name || section->progress != TYPE_READ)
        return;
    struct place place = section_place(section, name);
    struct section *parent = section->parent = draft_find(draft, SECTION_TYPE, view_of(*name));
    section->progress = TYPE_INHERITING;
    if (parent)
        complete(draft, parent);
    bool is_cycle = parent && parent->progress == TYPE_INHERITING;
    if (is_cycle)
        report_cycle(draft, section, place);
    else if (!parent && !draft->section_lost)
        report_unknown(draft, section, place);
    section->broken |= !parent || is_cycle || parent->broken;
    if (parent && !section->broken)
        take_keys(section, place);
    section->progress = TYPE_COMPLETE;
}

void draft_inherit(struct draft *draft)
{
    for (struct section *type = draft->sections[SECTION_TYPE]; type; type = type->next)
        complete(draft, type);
}
