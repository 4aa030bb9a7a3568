#include "proxy/route/matched_rules.h"

#include "http/path.h"

/* The most that one request's path is read over again. */
enum {
    REREADS_MAX = 32,
    REREAD_BYTES_MAX = 64 * 1024
};

struct search {
    const struct config *config;
    struct rule_subject subject; /* with the normal path */
    struct buffer *rules;
    size_t rereads;
    bool too_costly;
};

static void add_rule(void *rules, const struct rule_config *rule)
{
    const void *pointer = rule;
    buffer_add(rules, (struct view){(const char *)&pointer, sizeof pointer});
}

static bool finds_other_rules(struct search *search, struct view path, unsigned reading)
{
    char path_storage[512], rule_storage[256];
    struct buffer read = buffer_on(path_storage, sizeof path_storage);
    struct buffer rules = buffer_on(rule_storage, sizeof rule_storage);
    struct rule_subject subject = search->subject;
    path_add(&read, path, reading);
    subject.path = buffer_view(&read);
    bool other = false;
    if (!view_equals(subject.path, search->subject.path)) {
        search->too_costly |=
            config_match_rules(search->config, &subject, add_rule, &rules) != NULL;
        other = !view_equals(buffer_view(&rules), buffer_view(search->rules));
    }
    search->rules->failed |= read.failed || rules.failed;
    buffer_free(&read);
    buffer_free(&rules);
    return other;
}

/* Tries each set of `doubts` that has one of `needed`. */
static bool is_ambiguous(struct search *search, struct view path, unsigned doubts, unsigned needed)
{
    for (unsigned reading = doubts; reading != 0; reading = (reading - 1) & doubts) {
        if (!(reading & needed))
            continue;
        search->rereads++;
        search->too_costly |=
            search->rereads > REREADS_MAX || search->rereads * path.len > REREAD_BYTES_MAX;
        if (search->too_costly || finds_other_rules(search, path, reading))
            return true;
    }
    return false;
}

/* An origin that splits a segment may find dot segments and empty ones, and resolve them or not. */
static bool may_be_read_further(struct search *search, struct view sent, unsigned doubts)
{
    unsigned further = doubts & ~(unsigned)PATH_KEEP_SPELLING;
    return further != 0 &&
           is_ambiguous(search, sent, further | PATH_KEEP_DOTS | PATH_KEEP_EMPTY, further);
}

static enum matching judge_spelling(struct search *search, struct view spelt, unsigned doubts)
{
    bool resolves = (search->rules->len > 0 && doubts & (PATH_KEEP_DOTS | PATH_KEEP_EMPTY)) ||
                    is_ambiguous(search, spelt, doubts & PATH_KEEP_SPELLING, PATH_KEEP_SPELLING);
    if (may_be_read_further(search, resolves ? search->subject.path : spelt, doubts))
        return MATCHING_AMBIGUOUS;
    return resolves ? MATCHING_RESOLVED : MATCHING_AS_SPELT;
}

enum matching rules_match(struct buffer *rules, const struct config *config,
                          const struct rule_subject *subject)
{
    unsigned doubts = path_doubts(subject->path);
    if (doubts == 0)
        return config_match_rules(config, subject, add_rule, rules) ? MATCHING_TOO_COSTLY
                                                                    : MATCHING_AS_SPELT;
    char storage[512];
    struct buffer normal = buffer_on(storage, sizeof storage);
    struct search search = {.config = config, .subject = *subject, .rules = rules};
    search.subject.path = path_normal(subject->path, &normal);
    search.too_costly = config_match_rules(config, &search.subject, add_rule, rules) != NULL;
    enum matching matching = judge_spelling(&search, subject->path, doubts);
    rules->failed |= normal.failed;
    buffer_free(&normal);
    return search.too_costly ? MATCHING_TOO_COSTLY : matching;
}
