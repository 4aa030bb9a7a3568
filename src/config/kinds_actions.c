/* What a rule does. A key that fills two members of its rule is declared with the first. */
#include <limits.h>

#include "base/units.h"
#include "config/keys.h"
#include "config/rule.h"
#include "http/path.h"
#include "http/url.h"

static struct rule_config *rule_of(const struct value_context *context, void *value)
{
    return (struct rule_config *)((char *)value - context->key->offset);
}

static const char *read_cache(struct value_context *context, struct view text, void *value)
{
    (void)context;
    bool passes = view_equals_nocase(text, VIEW("pass"));
    *(enum rule_cache *)value = passes ? RULE_CACHE_PASS : RULE_CACHE_LOOKUP;
    return passes || view_equals_nocase(text, VIEW("lookup")) ? NULL : "write pass or lookup";
}

static const char *read_origin_name(struct value_context *context, struct view text, void *value)
{
    *(const char **)value = config_copy(context->memory, text, true);
    return view_has(text, ':') ? "write the name of an [origin] that has this url" : NULL;
}

static const char *read_prefix(struct value_context *context, struct view text, unsigned reading,
                               struct view *prefix)
{
    if (!view_starts_with(text, VIEW("/")) || text.data[text.len - 1] != '/' ||
        !is_plain_text(text, "*?#$\"\\"))
        return "write two prefixes that start and end with /, as in /assets/ /site/public/";
    buffer_clear(&context->scratch);
    const char *hint = add_normal_path(&context->scratch, text, reading);
    *prefix = view_of(config_copy(context->memory, buffer_view(&context->scratch), false));
    return !hint && path_may_climb(text) ? "leave out what an origin could read as . or .." : hint;
}

static const char *read_rewrite(struct value_context *context, struct view text, void *value)
{
    struct rule_config *rule = rule_of(context, value);
    const char *hint =
        read_prefix(context, view_take_word(&text), PATH_NORMAL, &rule->rewrite_from);
    return hint ? hint : read_prefix(context, text, PATH_KEEP_RESERVED, &rule->rewrite_to);
}

static bool is_location(struct view text)
{
    return is_plain_text(text, "\"<>\\") &&
           (view_starts_with(text, VIEW("/")) || view_starts_with(text, VIEW("${path}")) ||
            view_starts_with(text, VIEW("${scheme}://")) ||
            view_starts_with_nocase(text, url_scheme_prefix(false)) ||
            view_starts_with_nocase(text, url_scheme_prefix(true)));
}

static const char *read_respond(struct value_context *context, struct view text, void *value)
{
    struct rule_config *rule = rule_of(context, value);
    uint64_t status;
    if (!view_to_u64(view_take_word(&text), &status) || status < 200 || status > 599)
        return "write a status from 200 to 599, as in 403 or 301 https://shop.example${path}";
    if (status == 206 || status == 304)
        return "write a status that stands alone, which 206 and 304 do not";
    bool redirects = (status >= 301 && status <= 303) || status == 307 || status == 308;
    if (!redirects && text.len > 0)
        return "only 301, 302, 303, 307 and 308 take a URL; give a body with body_file";
    const char *hint = find_variable_mistake(&context->scratch, text);
    if (hint)
        return hint;
    if (redirects && !is_location(text))
        return "follow the status with a URL or a path, as in 301 https://shop.example${path}";
    rule->respond_status = (int)status;
    rule->respond_location = view_of(redirects ? config_copy(context->memory, text, false) : NULL);
    return NULL;
}

static const char *read_body(struct value_context *context, struct view text, void *value)
{
    return read_body_file(context, text, value, &rule_of(context, value)->respond_type);
}

/* "5/s", "100/m" or "20/10s". The number is also the default for rate_burst. */
static const char *read_rate(struct value_context *context, struct view text, void *value)
{
    struct view number = view_trim(view_split(&text, '/'));
    text = view_trim(text);
    bool bare_unit = text.len > 0 && ascii_lower(text.data[0]) >= 'a';
    buffer_printf(&context->scratch, "%s%.*s", bare_unit ? "1" : "", VIEW_ARGS(text));
    uint64_t count;
    double period;
    if (!view_to_u64(number, &count) || count == 0 || count > INT_MAX ||
        parse_duration(buffer_view(&context->scratch), &period) || period < 0.001)
        return "write a number of requests and a time, such as 5/s, 100/m or 20/10s";
    struct rule_config *rule = rule_of(context, value);
    rule->rate_limit = (double)count / period;
    rule->default_burst = (unsigned)count;
    return NULL;
}

static const char *read_cookie_name(struct value_context *context, struct view text, void *value)
{
    if (text.data[0] == '~')
        return "write names, with * for any text; only matchers take expressions";
    if (view_equals_nocase(text, VIEW("none")))
        return "write names alone";
    return kind_name_patterns.parse(context, text, value);
}

const struct value_kind kind_rule_cache = SINGLE_KIND("pass|lookup", enum rule_cache, read_cache);
const struct value_kind kind_origin_name = TEXT_KIND("NAME", read_origin_name);
const struct value_kind kind_rewrite = SINGLE_KIND("FROM TO", struct view, read_rewrite);
const struct value_kind kind_respond = SINGLE_KIND("STATUS [URL]", int, read_respond);
const struct value_kind kind_body = SINGLE_KIND("FILE", struct view, read_body);
const struct value_kind kind_rate = SINGLE_KIND("NUMBER/TIME", double, read_rate);
const struct value_kind kind_cookie_names = WORDS_KIND("PATTERN", struct view, read_cookie_name);
