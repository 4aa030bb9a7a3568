/* What a rule matches on. */
#include "config/keys.h"
#include "config/rule_match.h"
#include "http/path.h"

static const char starred_escape[] = "write a literal * in an expression, as \\*";

static bool has_escaped_star(struct view text)
{
    return memmem(text.data, text.len, "%2A", 3) || memmem(text.data, text.len, "%2a", 3);
}

static const char *read_host(struct value_context *context, struct view text, void *value)
{
    struct pattern *pattern = value;
    if (is_expression(text))
        return pattern_from_expression(&pattern->name, text, true, context);
    struct view checked = {0};
    const char *hint = kind_host_patterns.parse(context, text, &checked);
    if (hint)
        return hint;
    struct host_parts parts = host_split(checked);
    pattern_from_stars(&pattern->name, parts.name, false, context->memory);
    if (parts.has_port)
        pattern_from_stars(&pattern->value, parts.port, false, context->memory);
    return NULL;
}

const char *add_normal_path(struct buffer *out, struct view text, unsigned reading)
{
    struct buffer resolved = {0};
    path_add(out, text, reading | PATH_KEEP_DOTS | PATH_KEEP_EMPTY);
    path_add(&resolved, text, reading);
    out->failed |= resolved.failed;
    bool same = out->failed || out->len == resolved.len;
    buffer_free(&resolved);
    return same ? NULL : "leave out dot segments and doubled slashes, which no rule ever sees";
}

static const char *read_path(struct value_context *context, struct view text, void *value)
{
    struct pattern *pattern = value;
    if (is_expression(text))
        return pattern_from_expression(&pattern->name, text, false, context);
    if (text.data[0] == '^')
        return "start an expression with ~, as in ~^/img/";
    if (view_has(text, '?'))
        return "leave out the query, and match it with query = NAME=PATTERN";
    if (has_escaped_star(text))
        return starred_escape;
    struct view checked;
    const char *hint = kind_path_patterns.parse(context, text, &checked);
    if (hint)
        return hint;
    bool rooted = text.data[0] == '/';
    struct buffer whole = {0};
    buffer_printf(&whole, "%s%.*s", rooted ? "" : "/", VIEW_ARGS(text));
    hint = add_normal_path(&context->scratch, buffer_view(&whole), PATH_NORMAL);
    context->memory->failed |= whole.failed;
    buffer_free(&whole);
    pattern_from_stars(&pattern->name, view_skip(buffer_view(&context->scratch), !rooted), false,
                       context->memory);
    return hint;
}

static const char *read_method(struct value_context *context, struct view text, void *value)
{
    for (size_t i = 0; i < text.len; i++)
        if ((text.data[i] < 'A' || text.data[i] > 'Z') && !strchr("-_0123456789", text.data[i]))
            return "write whole methods in capitals, such as GET HEAD";
    *(struct view *)value = view_of(config_copy(context->memory, text, false));
    return NULL;
}

static const char *read_scheme(struct value_context *context, struct view text, void *value)
{
    (void)context;
    bool secure = view_equals_nocase(text, VIEW("https"));
    *(enum rule_scheme *)value = secure ? RULE_SCHEME_HTTPS : RULE_SCHEME_HTTP;
    return secure || view_equals_nocase(text, VIEW("http")) ? NULL : "write http or https";
}

static const char *read_part(struct value_context *context, struct view text, bool encoded,
                             struct text_pattern *pattern)
{
    if (is_expression(text))
        return pattern_from_expression(pattern, text, false, context);
    if (encoded && has_escaped_star(text))
        return starred_escape;
    buffer_clear(&context->scratch);
    if (encoded)
        query_add_decoded(&context->scratch, text);
    pattern_from_stars(pattern, encoded ? buffer_view(&context->scratch) : text, false,
                       context->memory);
    return NULL;
}

/* An "=" that is no part of "(?=" or "(?<=" shows that a whole NAME=VALUE was meant. */
static bool expects_equals_sign(struct view expression)
{
    for (size_t i = 1; i < expression.len; i++)
        if (expression.data[i] == '=' && !strchr("?<^", expression.data[i - 1]))
            return true;
    return false;
}

static const char *read_pair(struct value_context *context, struct view text, bool encoded,
                             struct pattern *pattern)
{
    if (is_expression(text))
        return expects_equals_sign(text)
                   ? "this expression sees names alone, so write $ for the =, or NAME=~EXPRESSION"
                   : read_part(context, text, encoded, &pattern->name);
    struct view value = text, name = view_split(&value, '=');
    char joint = encoded ? '&' : ';';
    if (name.len == 0 || (encoded && name.data[0] == '?') || name.data[0] == '^')
        return "write NAME, NAME=PATTERN or ~EXPRESSION";
    if (view_has(name, ',') || view_has(name, joint) || view_has(name, '|') ||
        (!is_expression(value) && (view_has(value, joint) || text.data[text.len - 1] == ',')))
        return "part several with spaces";
    const char *hint = read_part(context, name, encoded, &pattern->name);
    return hint || !view_has(text, '=') ? hint
                                        : read_part(context, value, encoded, &pattern->value);
}

static const char *read_parameter(struct value_context *context, struct view text, void *value)
{
    return read_pair(context, text, true, value);
}

static const char *read_cookie(struct value_context *context, struct view text, void *value)
{
    return read_pair(context, text, false, value);
}

static const char *read_field(struct value_context *context, struct view text, void *value)
{
    struct pattern *pattern = value;
    struct view content = text, name = view_trim(view_split(&content, ':'));
    content = view_trim(content);
    if (!is_token(name) || view_has(name, '*') || is_expression(name) ||
        (view_has(text, ':') && content.len == 0))
        return "write a field's whole name, alone or as in User-Agent: *bot*";
    if (field_id_of(name) == FIELD_HOST)
        return "match the host with hosts";
    pattern_from_stars(&pattern->name, name, true, context->memory);
    if (is_expression(content))
        return pattern_from_expression(
            &pattern->value, content.len > 1 && content.data[1] == ' ' ? VIEW("~") : content, false,
            context);
    if (content.len > 0)
        pattern_from_stars(&pattern->value, content, true, context->memory);
    return NULL;
}

#define PATTERNS_KIND(name, read)                                               \
    {                                                                           \
        .placeholder = (name), .size = sizeof(struct pattern), .parse = (read), \
        .shape = VALUE_WORDS, .keeps_commas = true                              \
    }

const struct value_kind kind_rule_hosts = WORDS_KIND("PATTERN", struct pattern, read_host);
const struct value_kind kind_rule_paths = PATTERNS_KIND("PATTERN", read_path);
const struct value_kind kind_rule_query = PATTERNS_KIND("NAME[=PATTERN]", read_parameter);
const struct value_kind kind_rule_cookies = PATTERNS_KIND("NAME[=PATTERN]", read_cookie);
const struct value_kind kind_rule_header =
    LINES_KIND("NAME[: PATTERN]", struct pattern, read_field);
const struct value_kind kind_methods = WORDS_KIND("METHOD", struct view, read_method);
const struct value_kind kind_scheme = SINGLE_KIND("http|https", enum rule_scheme, read_scheme);
