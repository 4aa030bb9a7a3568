/* What a rule compares text with: a pattern with `*`, or a PCRE2 expression. Matching runs on any
 * thread. */
#ifndef TTLPROXY_CONFIG_PATTERN_H
#define TTLPROXY_CONFIG_PATTERN_H

#include "config/kinds.h"
#include "config/rule.h"

struct text_pattern {
    enum {
        PATTERN_ANY,
        PATTERN_EXACT,
        PATTERN_PREFIX,
        PATTERN_SUFFIX,
        PATTERN_INFIX,
        PATTERN_STARS,
        PATTERN_STARS_NOCASE,
        PATTERN_EXPRESSION
    } form;
    struct view text; /* without the stars of a prefix, a suffix or an infix */
    const struct expression *expression;
};

/* A host and its port; a path; or the name and value of a parameter, a cookie or a field. */
struct pattern {
    struct text_pattern name;
    struct text_pattern value;
};

static inline bool is_expression(struct view text)
{
    return view_starts_with(text, VIEW("~"));
}

/* Copies `text`, in which "~" is an ordinary byte. */
void pattern_from_stars(struct text_pattern *pattern, struct view text, bool ignore_case,
                        struct config_memory *memory);

/* As a kind's `parse`. `text` starts with "~". */
const char *pattern_from_expression(struct text_pattern *pattern, struct view text,
                                    bool ignore_case, struct value_context *context);

/* `span` is the length of all that the request may offer this pattern, `text` included: the limit
 * on work is shared out over it. */
enum match expression_match(const struct expression *expression, struct view text, size_t span);

static inline enum match match_if(bool condition)
{
    return condition ? MATCH_YES : MATCH_NO;
}

static inline enum match pattern_match(const struct text_pattern *pattern, struct view text,
                                       size_t span)
{
    size_t length = pattern->text.len;
    switch (pattern->form) {
    case PATTERN_ANY:
        return MATCH_YES;
    case PATTERN_EXACT:
        return match_if(view_equals(text, pattern->text));
    case PATTERN_PREFIX:
        return match_if(text.len >= length && text.data[0] == pattern->text.data[0] &&
                        view_starts_with(text, pattern->text));
    case PATTERN_SUFFIX:
        return match_if(text.len >= length &&
                        view_equals(view_skip(text, text.len - length), pattern->text));
    case PATTERN_INFIX:
        return match_if(text.len >= length &&
                        memmem(text.data, text.len, pattern->text.data, length));
    case PATTERN_EXPRESSION:
        return expression_match(pattern->expression, text, span);
    default:
        return match_if(view_matches(text, pattern->text, pattern->form == PATTERN_STARS_NOCASE));
    }
}

#endif
