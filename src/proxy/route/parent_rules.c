#include "proxy/route/parent_rules.h"

#include "proxy/route/edits.h"
#include "proxy/route/matched_rules.h"

static bool bears_on_response(const struct rule_config *rule)
{
    return rule->respond_status != 0 || rule->origin >= 0 || rule->rewrite_from.len > 0 ||
           rule->keep_cookies_set || edits_has_any(&rule->request_edits) ||
           edits_has_any(&rule->response_edits);
}

/* Takes the next rule that could make a parent's response differ. NULL at the end. */
static const struct rule_config *next_in_doubt(struct view *rules)
{
    for (const struct rule_config *rule; (rule = rules_next(rules));)
        if ((rule->by_client || rule->by_query) && bears_on_response(rule))
            return rule;
    return NULL;
}

static bool lists_agree(struct view ours, struct view theirs)
{
    for (const struct rule_config *rule; (rule = next_in_doubt(&ours));) {
        /* The parent's edit for this one client would be stored here for all. */
        if (rule->by_client && edits_has_any(&rule->response_edits))
            return false;
        if (rule != next_in_doubt(&theirs))
            return false;
    }
    return next_in_doubt(&theirs) == NULL;
}

bool parent_rules_agree(const struct config *config, const struct decision *decision,
                        const struct request *request, const struct client *client,
                        struct view block)
{
    if (config->rule_count == 0)
        return true;
    struct field items[FIELDS_MAX];
    struct fields fields = FIELDS_ON(items);
    for (struct view name, value; block_next(&block, &name, &value);)
        if (!fields_add(&fields, name, value))
            return false;
    union address address;
    bool known = client->peer && client_find_address(client, request, &config->server, &address);
    struct rule_subject subject = {.host = decision->upstream_url.host,
                                   .query = decision->upstream_url.target,
                                   .method = request->method_name,
                                   .fields = &fields,
                                   .address = known ? &address : NULL,
                                   .secure = decision->upstream_url.secure};
    subject.path = view_split(&subject.query, '?');
    char storage[256];
    struct buffer rules = buffer_on(storage, sizeof storage);
    bool agree = rules_match(&rules, config, &subject) == MATCHING_AS_SPELT && !rules.failed &&
                 lists_agree(decision->rules, buffer_view(&rules));
    buffer_free(&rules);
    return agree;
}
