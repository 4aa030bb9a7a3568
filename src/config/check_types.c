/* What is wrong between the keys of a type. */
#include <stdio.h>

#include "base/check.h"
#include "base/units.h"
#include "config/draft.h"

/* Blames whichever of the two came later. */
static void refuse_both(struct draft *draft, const struct section *section, const void *a,
                        const void *b, const char *reason)
{
    struct place first = section_place(section, a), second = section_place(section, b);
    if (place_is_set(first) && place_is_set(second))
        draft_error(
            draft, first.flag || (!second.flag && first.line > second.line) ? first : second,
            "%s and %s %s", section_key(section, a)->name, section_key(section, b)->name, reason);
}

static void check_unsteered(struct draft *draft, const struct section *section)
{
    const struct policy_settings *policy = &section->values.type.policy;
    const char *name = policy_kind_names[policy->kind];
    char reason[128];
    snprintf(reason, sizeof reason,
             "has no effect with policy = %s; remove it, or choose another policy", name);
    draft_refuse(draft, section, &policy->min_ohr, reason);
    draft_refuse(draft, section, &policy->min_bhr, reason);
    draft_refuse(draft, section, &policy->target_ohr, reason);
    draft_refuse(draft, section, &policy->target_bhr, reason);
    draft_refuse(draft, section, &policy->target_size, reason);
    draft_refuse(draft, section, &policy->target_normalized_size, reason);
    snprintf(reason, sizeof reason, "= %s has no timer; add one, such as ttl = 10m", name);
    if (policy_has(policy->kind, TRAIT_TTL) && !section_has(section, &policy->ttl))
        draft_refuse(draft, section, &policy->kind, reason);
}

static void check_targets(struct draft *draft, const struct section *section)
{
    const struct policy_settings *policy = &section->values.type.policy;
    const double *ratios[] = {&policy->target_ohr, &policy->target_bhr, &policy->min_ohr,
                              &policy->min_bhr};
    for (size_t i = 0; i < COUNT_OF(ratios); i++)
        for (size_t j = i + 1; j < COUNT_OF(ratios); j++)
            refuse_both(draft, section, ratios[i], ratios[j],
                        "are two hit-ratio targets; keep one");
    if (policy->max_size > 0 && policy->target_size > policy->max_size)
        draft_refuse(draft, section, &policy->target_size,
                     "is above max_size; lower the one or raise the other");
    refuse_both(draft, section, &policy->target_size, &policy->target_normalized_size,
                "are two size targets; keep one");
    if (policy_has(policy->kind, TRAIT_TTL) && is_steered(policy))
        draft_refuse(draft, section, &policy->ttl,
                     "has no effect when a target steers the timer; keep one of the two");
}

static void check_policy(struct draft *draft, const struct section *section)
{
    const struct policy_settings *policy = &section->values.type.policy;
    if (policy_has(policy->kind, TRAIT_STEERED))
        check_targets(draft, section);
    else
        check_unsteered(draft, section);
    if (!policy_has(policy->kind, TRAIT_TTL))
        draft_refuse(draft, section, &policy->ttl,
                     "has no effect with this policy; set policy = fixed, or use valid_for to "
                     "limit freshness");
    if (!policy_has(policy->kind, TRAIT_STAGES))
        draft_refuse(draft, section, &policy->stages,
                     "has no effect with this policy; set policy = staged");
    if (policy->min_ttl > policy->max_ttl)
        draft_error(draft, section_place(section, &policy->min_ttl),
                    "min_ttl is above max_ttl, which is %s; lower the one or raise the other",
                    format_duration(policy->max_ttl).text);
    else if (policy->ttl < policy->min_ttl || policy->ttl > policy->max_ttl)
        draft_refuse(draft, section, &policy->ttl,
                     "lies outside min_ttl and max_ttl; change it, or widen them");
}

static void check_validation(struct draft *draft, const struct section *section)
{
    const struct cache_settings *cache = &section->values.type.cache;
    if (cache->validation != VALIDATION_PR)
        draft_refuse(draft, section, &cache->period_offset,
                     "has no period to shift; set validation = pr");
    if (cache->override_origin && cache->valid_for == 0 && cache->valid_for_status.count == 0)
        draft_refuse(draft, section, &cache->override_origin,
                     "has no lifetime to impose; set valid_for");
}

static void check_matchers(struct draft *draft, const struct section *section, bool is_default)
{
    const struct type_config *type = &section->values.type;
    if (is_default) {
        static const char reason[] =
            "cannot narrow [type default], which takes all the rest; give the type another name";
        draft_refuse(draft, section, &type->hosts, reason);
        draft_refuse(draft, section, &type->paths, reason);
        draft_refuse(draft, section, &type->content_types, reason);
        return;
    }
    for (size_t i = 0; type->content_types.count > 0 && i < config_key_count; i++)
        if (config_keys[i].before_fetch && place_is_set(section->set_at[i]))
            draft_error(draft, section->set_at[i],
                        "%s is needed before the content type is known; move it to a type without "
                        "content_types",
                        config_keys[i].name);
}

static struct view field_name(struct view line)
{
    return view_split(&line, ':');
}

void draft_check_edits(struct draft *draft, const struct section *section,
                       const struct field_edits *edits)
{
    if (edits->set.count > CONFIG_EDITS_MAX) {
        draft_error(draft, section_place(section, &edits->set),
                    "too many fields are set; a section may set %d in each direction",
                    CONFIG_EDITS_MAX);
        return;
    }
    for (size_t i = 1; i < edits->set.count; i++) {
        struct view name = field_name(edits->set.items[i]);
        for (size_t j = 0; j < i; j++)
            if (view_equals_nocase(name, field_name(edits->set.items[j])))
                draft_error(draft, section_place(section, &edits->set),
                            "%s is set twice; join the values with a comma", excerpt_of(name).text);
    }
}

/* A parent's mistakes are reported once, and not again for those that inherit them.
 * NOLINTNEXTLINE(misc-no-recursion): no deeper than there are types */
static void check_keys(struct draft *draft, struct section *section)
{
    if (section->broken || section->progress == TYPE_CHECKED)
        return;
    section->progress = TYPE_CHECKED;
    if (section->parent)
        check_keys(draft, section->parent);
    section->has_mistakes = section->parent && section->parent->has_mistakes;
    if (section->has_mistakes)
        return;
    size_t before = draft->error_count;
    check_matchers(draft, section, section == draft->sections[SECTION_TYPE]);
    check_policy(draft, section);
    check_validation(draft, section);
    draft_check_edits(draft, section, &section->values.type.request_edits);
    draft_check_edits(draft, section, &section->values.type.response_edits);
    section->has_mistakes = draft->error_count > before;
}

/* About what a controller takes before its first request. */
static const uint64_t controller_size = 4 << 10;

static void check_controllers(struct draft *draft)
{
    const struct section *last = NULL;
    size_t types = 0, origins = draft->counts[SECTION_ORIGIN];
    for (const struct section *type = draft->sections[SECTION_TYPE]; type; type = type->next) {
        types += type->values.type.per_origin;
        last = type->values.type.per_origin ? type : last;
    }
    if (!last)
        return;
    struct place place = section_place(last, &last->values.type.per_origin);
    uint64_t least_memory = types * origins * controller_size;
    if (types * origins > CONFIG_PER_ORIGIN_MAX)
        draft_error(draft, place,
                    "%zu types with per_origin and %zu origins make %zu controllers; there may be "
                    "%d, so give per_origin to at most %zu types",
                    types, origins, types * origins, CONFIG_PER_ORIGIN_MAX,
                    CONFIG_PER_ORIGIN_MAX / origins);
    else if (least_memory >= draft->sections[SECTION_CACHE]->values.cache.memory &&
             !draft->sections[SECTION_CACHE]->broken && !draft->source->types_only)
        draft_error(
            draft, place,
            "per_origin makes %zu controllers, which take at least %s and leave no room for "
            "objects; raise memory in [cache]",
            types * origins, format_size((double)least_memory).text);
}

void draft_check_types(struct draft *draft)
{
    const struct section *takes_all = NULL;
    check_controllers(draft);
    for (struct section *section = draft->sections[SECTION_TYPE]; section;
         section = section->next) {
        const struct type_config *type = &section->values.type;
        bool is_default = section == draft->sections[SECTION_TYPE];
        if (section->broken)
            continue;
        check_keys(draft, section);
        if (takes_all)
            draft_error(draft, section->opened,
                        "[type %s] can never match, because [type %s] takes everything; give that "
                        "one hosts, paths or content_types",
                        section->name, takes_all->name);
        else if (!is_default &&
                 type->hosts.count + type->paths.count + type->content_types.count == 0)
            takes_all = section;
    }
}
