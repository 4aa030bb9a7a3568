/* What is wrong between the keys of a rule, and between rules and origins. */
#include "base/check.h"
#include "config/draft.h"
#include "config/nearest.h"
#include "config/pattern.h"
#include "http/message.h"

static void report_unknown_origin(struct draft *draft, const struct section *section)
{
    const char *const *name = &section->values.rule.origin_name;
    struct nearest nearest = {.typed = view_of(*name)};
    for (const struct section *origin = draft->sections[SECTION_ORIGIN]; origin;
         origin = origin->next)
        nearest_offer(&nearest, origin->name);
    struct excerpt typed = excerpt_of(nearest.typed);
    struct place place = section_place(section, name);
    if (nearest.word && nearest_is_close(&nearest))
        draft_error(draft, place, "there is no [origin %s]; did you mean %s?", typed.text,
                    nearest.word);
    else
        draft_error(draft, place, "there is no [origin %s]; add it, with a url and hosts = off",
                    typed.text);
}

static bool has_action(const struct section *section)
{
    for (size_t i = 0; i < config_key_count; i++)
        if (place_is_set(section->set_at[i]) &&
            config_keys[i].offset >= offsetof(struct rule_config, cache))
            return true;
    return false;
}

static void check_response(struct draft *draft, const struct section *section)
{
    const struct rule_config *rule = &section->values.rule;
    if (!rule->respond_status) {
        draft_refuse(draft, section, &rule->respond_body,
                     "has no response to go in; add a status, such as respond = 200");
        return;
    }
    if (!status_has_body(rule->respond_status) || rule->respond_status == 205)
        draft_refuse(
            draft, section, &rule->respond_body,
            "cannot go with this status, which has no body; remove it, or respond with 200");
    const void *const for_origin[] = {&rule->cache,
                                      &rule->origin_name,
                                      &rule->rewrite_from,
                                      &rule->keep_cookies,
                                      &rule->key_cookies,
                                      &rule->key_headers,
                                      &rule->request_edits.set,
                                      &rule->request_edits.remove};
    for (size_t i = 0; i < COUNT_OF(for_origin); i++)
        draft_refuse(draft, section, for_origin[i],
                     "has no effect beside respond, which asks no origin; remove one of the two");
}

static bool may_start_with(const struct text_pattern *path, struct view prefix)
{
    if (path->form == PATTERN_EXACT)
        return view_starts_with(path->text, prefix);
    if (path->form != PATTERN_PREFIX && path->form != PATTERN_STARS)
        return true;
    struct view rest = path->text, start = view_split(&rest, '*');
    return view_starts_with(start, prefix) || view_starts_with(prefix, start);
}

static void check_rewrite(struct draft *draft, const struct section *section)
{
    const struct rule_config *rule = &section->values.rule;
    struct pattern_list paths = rule->wanted.paths;
    for (size_t i = 0; i < paths.count; i++)
        if (may_start_with(&paths.items[i].name, rule->rewrite_from))
            return;
    if (paths.count > 0)
        draft_refuse(draft, section, &rule->rewrite_from,
                     "starts none of the rule's paths; write the prefix that clients use first");
}

static void check_rule(struct draft *draft, const struct section *section)
{
    const struct rule_config *rule = &section->values.rule;
    if (!has_action(section) && !draft->section_lost)
        draft_error(
            draft, section->opened,
            "[rule %s] does nothing; give it an action, such as cache = pass, origin or respond",
            section->name);
    if (rule->origin_name && rule->origin < 0 && !draft->section_lost)
        report_unknown_origin(draft, section);
    if (rule->rate_limit == 0)
        draft_refuse(draft, section, &rule->rate_burst,
                     "has no limit to soften; add one, such as rate_limit = 5/s");
    if (rule->wanted.scheme == rule->unwanted.scheme)
        draft_refuse(draft, section, &rule->unwanted.scheme,
                     "leaves nothing of scheme to match; keep one of the two");
    check_response(draft, section);
    check_rewrite(draft, section);
    draft_check_edits(draft, section, &rule->request_edits);
    draft_check_edits(draft, section, &rule->response_edits);
}

void draft_check_rules(struct draft *draft)
{
    for (const struct section *rule = draft->sections[SECTION_RULE]; rule; rule = rule->next)
        if (!rule->broken)
            check_rule(draft, rule);
}
