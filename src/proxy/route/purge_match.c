#include "proxy/route/purge_match.h"

#include "base/check.h"
#include "proxy/route/decision.h"
#include "rfc9111/tags.h"

bool purge_rule_covers(const struct purge_rule *rule, const struct object_meta *meta)
{
    if (rule->kind == PURGE_EVERYTHING)
        return true;
    if (rule->kind == PURGE_PREFIX)
        return view_starts_with(route_key_address(meta->key), rule->text);
    if (rule->kind == PURGE_TAG)
        return tags_include(meta->head, rule->text);
    CHECK(rule->kind == PURGE_TYPE);
    return meta->type == rule->type;
}
