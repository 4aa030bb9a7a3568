#include "proxy/route/actions.h"

#include "http/path.h"

static bool fits(const struct rule_config *rule, struct view spelt)
{
    char storage[TARGET_SIZE_MAX * 3 + 1]; /* so that it never lacks memory */
    struct buffer scratch = buffer_on(storage, sizeof storage);
    bool starts = view_starts_with(path_normal(spelt, &scratch), rule->rewrite_from);
    buffer_free(&scratch);
    return starts;
}

struct actions actions_of(struct view rules, struct view spelt)
{
    struct actions actions = {.rules = rules};
    for (const struct rule_config *rule; (rule = rules_next(&rules));) {
        if (!actions.cache && rule->cache != RULE_CACHE_UNSET)
            actions.cache = rule;
        if (!actions.origin && rule->origin >= 0)
            actions.origin = rule;
        if (!actions.rewrite && rule->rewrite_from.len > 0 && fits(rule, spelt))
            actions.rewrite = rule;
        if (!actions.respond && rule->respond_status != 0)
            actions.respond = rule;
        actions.keeps_cookies |= rule->keep_cookies_set;
        actions.keeps_no_cookie |= rule->keep_cookies_set && rule->keep_cookies.count == 0;
        actions.keys_cookies |= rule->key_cookies.count > 0;
        actions.limits |= rule->rate_limit > 0;
        actions.by_client |=
            !rule->by_url_alone && (actions.origin == rule || rule->request_edits.set.count > 0 ||
                                    rule->request_edits.remove.count > 0);
    }
    return actions;
}

bool actions_add_path(struct buffer *out, const struct actions *actions, struct view spelt)
{
    if (!actions->rewrite) {
        path_add(out, spelt, PATH_KEEP_RESERVED);
        return true;
    }
    char storage[512];
    struct buffer resolved = buffer_on(storage, sizeof storage);
    path_add(&resolved, spelt, PATH_KEEP_RESERVED);
    struct view rest = path_skip_prefix(buffer_view(&resolved), actions->rewrite->rewrite_from);
    buffer_add(out, actions->rewrite->rewrite_to);
    buffer_add(out, rest);
    bool stays = !path_may_climb(rest);
    out->failed |= resolved.failed;
    buffer_free(&resolved);
    return stays;
}
