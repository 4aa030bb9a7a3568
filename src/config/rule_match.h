/* Whether one rule matches a request. Private to this folder; any thread. */
#ifndef TTLPROXY_CONFIG_RULE_MATCH_H
#define TTLPROXY_CONFIG_RULE_MATCH_H

#include "config/hosts.h"
#include "config/pattern.h"

/* Notes which matchers the rule has, and sets its by_* members. Before any match. */
void rule_prepare(struct rule_config *rule);

enum match rule_match_host(const struct pattern *pattern, const struct host_parts *host);

/* As rule_test(), for a rule whose `hosts` is known to match. */
enum match rule_test_but_hosts(const struct rule_config *rule, const struct rule_subject *subject);

/* Adds the decoded form of a query's name or value, in which a broken escape stays as it is. */
void query_add_decoded(struct buffer *out, struct view text);

#endif
