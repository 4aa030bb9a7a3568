/* Each exact host, and each ".example" of a "*.example", has a chain of its rules in order. One
 * more chain has the rules that any host might match. A request merges the few chains that are its
 * own. */
#include "config/rule_index.h"

#include "base/hash.h"
#include "config/rule_match.h"

enum {
    SUFFIX_DOTS_MAX = 16 /* a pattern with more is tried for every host */
};

struct link {
    const struct rule_config *rule;
    const struct pattern *host; /* NULL in the chain for any host */
    const struct link *next;
};

struct chain {
    uint64_t hash;
    const struct link *first;
};

struct rule_index {
    const struct link *for_any_host;
    size_t longest_suffix;
    size_t mask; /* 0: there is no table */
    struct chain table[];
};

static bool has_key(const struct pattern *host)
{
    struct view name = host->name.text;
    if (host->name.form != PATTERN_SUFFIX)
        return host->name.form == PATTERN_EXACT;
    size_t dots = 0;
    for (size_t i = 0; i < name.len; i++)
        dots += name.data[i] == '.';
    return name.data[0] == '.' && dots <= SUFFIX_DOTS_MAX;
}

/* How many chains by host the rule belongs in. */
static size_t count_keys(const struct rule_config *rule)
{
    struct pattern_list hosts = rule->wanted.hosts;
    for (size_t i = 0; i < hosts.count; i++)
        if (!has_key(&hosts.items[i]))
            return 0;
    return hosts.count;
}

static size_t find_place(const struct rule_index *index, uint64_t hash)
{
    size_t place = hash & index->mask;
    while (index->table[place].first && index->table[place].hash != hash)
        place = (place + 1) & index->mask;
    return place;
}

static void prepend(const struct link **first, struct link *link, const struct rule_config *rule,
                    const struct pattern *host)
{
    *link = (struct link){rule, host, *first};
    *first = link;
}

struct rule_index *rule_index_build(const struct rule_config *rules, size_t count,
                                    struct config_memory *memory)
{
    size_t keys = 0, mask = 0;
    for (size_t i = 0; i < count; i++)
        keys += count_keys(&rules[i]);
    while (mask < 2 * keys)
        mask = 2 * mask + 1;
    struct rule_index *index =
        config_alloc(memory, sizeof *index + (mask + 1) * sizeof(struct chain));
    struct link *link = config_alloc(memory, (keys + count) * sizeof *link);
    if (!index || !link)
        return NULL;
    index->mask = mask;
    for (size_t i = count; i-- > 0;) {
        keys = count_keys(&rules[i]);
        if (keys == 0)
            prepend(&index->for_any_host, link++, &rules[i], NULL);
        for (size_t j = 0; j < keys; j++) {
            const struct pattern *host = &rules[i].wanted.hosts.items[j];
            uint64_t hash = hash_stable(host->name.text, 0);
            struct chain *chain = &index->table[find_place(index, hash)];
            chain->hash = hash;
            prepend(&chain->first, link++, &rules[i], host);
            if (host->name.form == PATTERN_SUFFIX && host->name.text.len > index->longest_suffix)
                index->longest_suffix = host->name.text.len;
        }
    }
    return index;
}

struct merge {
    const struct link *heads[SUFFIX_DOTS_MAX + 2]; /* none is NULL */
    size_t count;
    struct host_parts host;
};

static void add_head(struct merge *merge, const struct link *first)
{
    if (first)
        merge->heads[merge->count++] = first;
}

static void add_chain(struct merge *merge, const struct rule_index *index, struct view key)
{
    add_head(merge, index->table[find_place(index, hash_stable(key, 0))].first);
}

static void add_chains_of_host(struct merge *merge, const struct rule_index *index,
                               struct view host)
{
    merge->host = host_split(host);
    struct view name = merge->host.name;
    add_chain(merge, index, name);
    for (size_t length = 1, dots = 0;
         length <= index->longest_suffix && length < name.len && dots < SUFFIX_DOTS_MAX; length++) {
        if (name.data[name.len - length] == '.') {
            add_chain(merge, index, view_skip(name, name.len - length));
            dots++;
        }
    }
}

static const struct link *take_earliest(struct merge *merge)
{
    size_t earliest = 0;
    for (size_t i = 1; i < merge->count; i++)
        if (merge->heads[i]->rule < merge->heads[earliest]->rule)
            earliest = i;
    const struct link *link = merge->heads[earliest];
    merge->heads[earliest] = link->next ? link->next : merge->heads[--merge->count];
    return link;
}

const struct rule_config *config_match_rules(const struct config *config,
                                             const struct rule_subject *subject,
                                             rule_visitor *visit, void *context)
{
    const struct rule_index *index = config->rule_index;
    struct merge merge;
    merge.count = 0;
    add_head(&merge, index->for_any_host);
    if (index->mask > 0)
        add_chains_of_host(&merge, index, subject->host);
    for (const struct rule_config *tried = NULL; merge.count > 0;) {
        const struct link *link = take_earliest(&merge);
        if (link->rule == tried ||
            (link->host && rule_match_host(link->host, &merge.host) != MATCH_YES))
            continue;
        tried = link->rule;
        const char *key;
        enum match match =
            link->host ? rule_test_but_hosts(tried, subject) : rule_test(tried, subject, &key);
        if (match == MATCH_UNKNOWN)
            return tried;
        if (match == MATCH_YES)
            visit(context, tried);
    }
    return NULL;
}
