/* Rules by the hosts they name, behind config_match_rules(). Private to this folder. */
#ifndef TTLPROXY_CONFIG_RULE_INDEX_H
#define TTLPROXY_CONFIG_RULE_INDEX_H

#include "config/memory.h"
#include "config/rule.h"

/* NULL without memory. */
struct rule_index *rule_index_build(const struct rule_config *rules, size_t count,
                                    struct config_memory *memory);

#endif
