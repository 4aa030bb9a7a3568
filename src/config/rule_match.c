#include "config/rule_match.h"

#include "http/url.h"

/* In the order they are tried: the cheap ones first. */
enum matcher {
    BY_HOSTS,
    BY_SCHEME,
    BY_METHODS,
    BY_ADDRESSES,
    BY_PATHS,
    BY_QUERY,
    BY_HEADER,
    BY_COOKIES,
    MATCHER_COUNT
};

static const char *const keys[MATCHER_COUNT][2] = {
    {"hosts", "not_hosts"},         {"scheme", "not_scheme"},   {"methods", "not_methods"},
    {"addresses", "not_addresses"}, {"paths", "not_paths"},     {"query", "not_query"},
    {"header", "not_header"},       {"cookies", "not_cookies"},
};

/* A rule's `tests` has a bit for each matcher, and above it one for its twin. */
#define BOTH_BITS(matcher) (3U << 2 * (matcher))

static unsigned tests_of(const struct rule_matchers *matchers)
{
    const size_t counts[MATCHER_COUNT] = {
        [BY_HOSTS] = matchers->hosts.count,     [BY_SCHEME] = matchers->scheme,
        [BY_METHODS] = matchers->methods.count, [BY_ADDRESSES] = matchers->addresses.count,
        [BY_PATHS] = matchers->paths.count,     [BY_QUERY] = matchers->query.count,
        [BY_HEADER] = matchers->header.count,   [BY_COOKIES] = matchers->cookies.count,
    };
    unsigned tests = 0;
    for (unsigned i = 0; i < MATCHER_COUNT; i++)
        tests |= (unsigned)(counts[i] > 0) << 2 * i;
    return tests;
}

static uint64_t initial_bit(struct view text)
{
    return (uint64_t)1 << (unsigned char)text.data[0] % 64;
}

static uint64_t initials_of(struct pattern_list patterns)
{
    uint64_t initials = 0;
    for (size_t i = 0; i < patterns.count; i++) {
        const struct text_pattern *name = &patterns.items[i].name;
        bool fixed = name->form == PATTERN_EXACT || name->form == PATTERN_PREFIX;
        initials |= fixed && name->text.len > 0 ? initial_bit(name->text) : UINT64_MAX;
    }
    return initials;
}

void rule_prepare(struct rule_config *rule)
{
    rule->wanted.cookie_initials = initials_of(rule->wanted.cookies);
    rule->unwanted.cookie_initials = initials_of(rule->unwanted.cookies);
    rule->tests = tests_of(&rule->wanted) | tests_of(&rule->unwanted) << 1;
    rule->by_client =
        rule->tests & (BOTH_BITS(BY_ADDRESSES) | BOTH_BITS(BY_HEADER) | BOTH_BITS(BY_COOKIES));
    rule->by_query = rule->tests & BOTH_BITS(BY_QUERY);
    rule->by_url_alone = !rule->by_client && !(rule->tests & BOTH_BITS(BY_METHODS));
}

static inline enum match match_pair(const struct pattern *pattern, struct view name,
                                    struct view value, size_t span)
{
    enum match match = pattern_match(&pattern->name, name, span);
    return match == MATCH_YES ? pattern_match(&pattern->value, value, span) : match;
}

static enum match match_any(struct pattern_list patterns, struct view name, struct view value,
                            size_t span)
{
    enum match match = MATCH_NO;
    for (size_t i = 0; i < patterns.count && match == MATCH_NO; i++)
        match = match_pair(&patterns.items[i], name, value, span);
    return match;
}

enum match rule_match_host(const struct pattern *pattern, const struct host_parts *host)
{
    return match_pair(pattern, host->name, host->port, host->name.len);
}

static enum match match_hosts(struct pattern_list patterns, struct view host)
{
    struct host_parts parts = host_split(host);
    return match_any(patterns, parts.name, parts.port, parts.name.len);
}

static enum match match_methods(struct view_list methods, struct view method)
{
    for (size_t i = 0; i < methods.count; i++)
        if (view_equals_nocase(method, methods.items[i]))
            return MATCH_YES;
    return MATCH_NO;
}

void query_add_decoded(struct buffer *out, struct view text)
{
    while (text.len > 0) {
        char byte = text.data[0] == '+' ? ' ' : text.data[0];
        text = view_skip(text, byte == '%' && url_read_escape(text, &byte) ? 3 : 1);
        buffer_add_char(out, byte);
    }
}

static enum match match_encoded(struct pattern_list patterns, struct view name, struct view value,
                                size_t span)
{
    char storage[TARGET_SIZE_MAX];
    struct buffer decoded = buffer_on(storage, sizeof storage);
    query_add_decoded(&decoded, name);
    size_t name_length = decoded.len;
    query_add_decoded(&decoded, value);
    struct view both = buffer_view(&decoded);
    enum match match = decoded.failed ? MATCH_UNKNOWN
                                      : match_any(patterns, view_head(both, name_length),
                                                  view_skip(both, name_length), span);
    buffer_free(&decoded);
    return match;
}

static enum match match_query(struct pattern_list patterns, struct view query)
{
    bool encoded = view_has(query, '%') || view_has(query, '+');
    enum match match = MATCH_NO;
    for (struct view rest = query; rest.len > 0 && match == MATCH_NO;) {
        struct view value = view_split(&rest, '&');
        if (value.len == 0)
            continue;
        struct view name = view_split(&value, '=');
        match = encoded ? match_encoded(patterns, name, value, query.len)
                        : match_any(patterns, name, value, query.len);
    }
    return match;
}

static enum match match_cookie_line(const struct rule_matchers *by, struct view line, size_t span)
{
    enum match match = MATCH_NO;
    while (line.len > 0 && match == MATCH_NO) {
        struct view value = view_split(&line, ';');
        while (value.len > 0 && (value.data[0] == ' ' || value.data[0] == '\t'))
            value = view_skip(value, 1);
        if (value.len == 0 || !(by->cookie_initials & initial_bit(value)))
            continue;
        struct view name = view_trim(view_split(&value, '='));
        match = match_any(by->cookies, name, view_trim(value), span);
    }
    return match;
}

static enum match match_cookies(const struct rule_matchers *by, const struct fields *fields)
{
    if (!fields_has(fields, FIELD_COOKIE))
        return MATCH_NO;
    size_t span = 0;
    for (size_t i = 0; i < fields->count; i++)
        span += fields->items[i].id == FIELD_COOKIE ? fields->items[i].value.len : 0;
    enum match match = MATCH_NO;
    for (size_t i = 0; i < fields->count && match == MATCH_NO; i++)
        if (fields->items[i].id == FIELD_COOKIE)
            match = match_cookie_line(by, fields->items[i].value, span);
    return match;
}

/* An origin behind CGI reads X_A as X-A, so that spelling must not dodge a rule. */
static bool is_named(const struct pattern *pattern, struct view name)
{
    return name.len == pattern->name.text.len && field_names_alike(name, pattern->name.text);
}

static enum match match_field(const struct pattern *pattern, const struct fields *fields)
{
    size_t span = 0, first = fields->count;
    for (size_t i = fields->count; i-- > 0;) {
        if (is_named(pattern, fields->items[i].name)) {
            span += fields->items[i].value.len;
            first = i;
        }
    }
    enum match match = MATCH_NO;
    for (size_t i = first; i < fields->count && match == MATCH_NO; i++)
        if (is_named(pattern, fields->items[i].name))
            match = pattern_match(&pattern->value, fields->items[i].value, span);
    return match;
}

/* Any of the patterns, or of those for the field that `like` names. */
static enum match match_any_field(struct pattern_list patterns, const struct pattern *like,
                                  const struct fields *fields)
{
    enum match match = MATCH_NO;
    for (size_t i = 0; i < patterns.count && match == MATCH_NO; i++)
        if (!like || is_named(like, patterns.items[i].name.text))
            match = match_field(&patterns.items[i], fields);
    return match;
}

static enum match match_each_field(struct pattern_list patterns, const struct fields *fields)
{
    enum match match = MATCH_YES;
    for (size_t i = 0; i < patterns.count && match == MATCH_YES; i++)
        if (i == 0 || !is_named(&patterns.items[i - 1], patterns.items[i].name.text))
            match = match_any_field(patterns, &patterns.items[i], fields);
    return match;
}

static enum match run_matcher(enum matcher matcher, const struct rule_config *rule, bool is_twin,
                              const struct rule_subject *subject)
{
    const struct rule_matchers *by = is_twin ? &rule->unwanted : &rule->wanted;
    switch (matcher) {
    case BY_HOSTS:
        return match_hosts(by->hosts, subject->host);
    case BY_SCHEME:
        return match_if(subject->secure == (by->scheme == RULE_SCHEME_HTTPS));
    case BY_METHODS:
        return match_methods(by->methods, subject->method);
    case BY_ADDRESSES:
        return match_if(subject->address && address_in_networks(subject->address, by->addresses));
    case BY_PATHS:
        return match_any(by->paths, subject->path, VIEW(""), subject->path.len);
    case BY_QUERY:
        return subject->query.len > 0 ? match_query(by->query, subject->query) : MATCH_NO;
    case BY_HEADER:
        return is_twin ? match_any_field(by->header, NULL, subject->fields)
                       : match_each_field(by->header, subject->fields);
    default:
        return match_cookies(by, subject->fields);
    }
}

static enum match run_tests(const struct rule_config *rule, unsigned tests,
                            const struct rule_subject *subject, const char **key)
{
    for (; tests; tests &= tests - 1) {
        unsigned bit = (unsigned)__builtin_ctz(tests);
        bool is_twin = bit % 2 == 1;
        enum match match = run_matcher(bit / 2, rule, is_twin, subject);
        if (match != match_if(!is_twin)) {
            *key = keys[bit / 2][is_twin];
            return match == MATCH_UNKNOWN ? MATCH_UNKNOWN : MATCH_NO;
        }
    }
    return MATCH_YES;
}

enum match rule_test(const struct rule_config *rule, const struct rule_subject *subject,
                     const char **key)
{
    return run_tests(rule, rule->tests, subject, key);
}

enum match rule_test_but_hosts(const struct rule_config *rule, const struct rule_subject *subject)
{
    const char *key;
    return run_tests(rule, rule->tests & ~(1U << 2 * BY_HOSTS), subject, &key);
}
