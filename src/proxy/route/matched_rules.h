/* The rules that apply to a request, however its path is spelt. Pure.
 *
 * A list of rules is a run of bytes, so that it is copied with a decision's other texts. */
#ifndef TTLPROXY_PROXY_ROUTE_MATCHED_RULES_H
#define TTLPROXY_PROXY_ROUTE_MATCHED_RULES_H

#include "config/rule.h"

enum matching {
    MATCHING_AS_SPELT,  /* the origin may be asked for the path as it is */
    MATCHING_RESOLVED,  /* only for its resolved form, since that is what the rules saw */
    MATCHING_AMBIGUOUS, /* an origin could read it as a path that other rules apply to */
    MATCHING_TOO_COSTLY
};

/* Adds the rules to `rules`, which must be empty, and has failed if memory ran out. The subject's
 * path is as the client spelt it. */
enum matching rules_match(struct buffer *rules, const struct config *config,
                          const struct rule_subject *subject);

/* Takes the first off a list. NULL at the end. */
static inline const struct rule_config *rules_next(struct view *rest)
{
    const void *rule = NULL;
    if (rest->len > 0)
        memcpy(&rule, rest->data, sizeof rule);
    *rest = view_skip(*rest, sizeof rule);
    return rule;
}

#endif
