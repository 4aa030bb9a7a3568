#include "rfc9111/directives.h"

#include <math.h>

#include "base/check.h"
#include "http/structured.h"

enum grammar {
    PERMITS,          /* counts only if it is well formed, with no argument */
    FORBIDS,          /* counts in any form */
    FORBIDS_FIELDS,   /* likewise, but a list of field names narrows it to those */
    TAKES_SECONDS,    /* a malformed argument reads as 0 */
    MAY_TAKE_SECONDS, /* likewise, and none as for ever */
};

#define DIRECTIVE(id, name, grammar) [DIRECTIVE_##id] = {{name, sizeof(name) - 1}, grammar}

static const struct {
    struct view name;
    enum grammar grammar;
} known[DIRECTIVE_COUNT] = {
    DIRECTIVE(IMMUTABLE, "immutable", PERMITS),
    DIRECTIVE(MAX_AGE, "max-age", TAKES_SECONDS),
    DIRECTIVE(MAX_STALE, "max-stale", MAY_TAKE_SECONDS),
    DIRECTIVE(MIN_FRESH, "min-fresh", TAKES_SECONDS),
    DIRECTIVE(MUST_REVALIDATE, "must-revalidate", FORBIDS),
    DIRECTIVE(MUST_UNDERSTAND, "must-understand", PERMITS),
    DIRECTIVE(NO_CACHE, "no-cache", FORBIDS_FIELDS),
    DIRECTIVE(NO_STORE, "no-store", FORBIDS),
    DIRECTIVE(ONLY_IF_CACHED, "only-if-cached", PERMITS),
    DIRECTIVE(PRIVATE, "private", FORBIDS_FIELDS),
    DIRECTIVE(PROXY_REVALIDATE, "proxy-revalidate", FORBIDS),
    DIRECTIVE(PUBLIC, "public", PERMITS),
    DIRECTIVE(S_MAXAGE, "s-maxage", TAKES_SECONDS),
    DIRECTIVE(STALE_IF_ERROR, "stale-if-error", TAKES_SECONDS),
    DIRECTIVE(STALE_WHILE_REVALIDATE, "stale-while-revalidate", TAKES_SECONDS),
};

/* An empty text stands for an argument that is malformed. */
struct argument {
    bool given;
    struct view text;
};

static const struct argument malformed = {.given = true};

bool seconds_parse(struct view text, double *seconds)
{
    double sum = 0;
    for (size_t i = 0; i < text.len; i++) {
        if (text.data[i] < '0' || text.data[i] > '9')
            return false;
        sum = fmin(sum * 10 + (text.data[i] - '0'), SECONDS_MAX);
    }
    *seconds = sum;
    return text.len > 0;
}

/* DIRECTIVE_COUNT for an extension that we do not know. */
static enum directive directive_named(struct view name)
{
    enum directive which = 0;
    while (which < DIRECTIVE_COUNT &&
           (name.len != known[which].name.len || !view_equals_nocase(name, known[which].name)))
        which++;
    return which;
}

static bool is_name_list(struct view list)
{
    size_t count = 0;
    for (struct view name; list_next(&list, &name); count++)
        if (!is_token(name))
            return false;
    return count > 0;
}

static void note_seconds(struct directives *directives, enum directive which,
                         struct argument argument)
{
    double seconds;
    if (!seconds_parse(argument.text, &seconds))
        seconds = !argument.given && known[which].grammar == MAY_TAKE_SECONDS ? INFINITY : 0;
    if (!directives->has[which] || seconds < directives->seconds[which])
        directives->seconds[which] = seconds;
}

static void note(struct directives *directives, enum directive which, struct argument argument)
{
    if (which == DIRECTIVE_COUNT)
        return;
    switch (known[which].grammar) {
    case PERMITS:
        if (argument.given)
            return;
        break;
    case FORBIDS:
        break;
    case FORBIDS_FIELDS:
        if (is_name_list(argument.text) &&
            directives->withheld_count < COUNT_OF(directives->withheld)) {
            directives->withheld[directives->withheld_count++] = argument.text;
            return;
        }
        break;
    case TAKES_SECONDS:
    case MAY_TAKE_SECONDS:
        note_seconds(directives, which, argument);
        break;
    }
    directives->has[which] = true;
}

/* Reads what follows a directive's name: nothing, =token or ="string". */
static bool read_argument(struct view text, struct argument *argument)
{
    *argument = (struct argument){.given = text.len > 0, .text = view_skip(text, 1)};
    if (!argument->given)
        return true;
    if (text.data[0] != '=')
        return false;
    if (argument->text.len > 0 && quoted_length(argument->text) == argument->text.len) {
        argument->text = (struct view){text.data + 2, text.len - 3};
        return true;
    }
    return is_token(argument->text);
}

/* In "max-age=60; private", or after a quote that is never closed, any word may have been meant as
 * a directive. */
static void note_every_word(struct directives *directives, struct view text)
{
    while (text.len > 0) {
        struct view word = view_head(text, token_length(text));
        enum directive which = directive_named(word);
        /* Each of these two would also let an authorized response be shared. */
        if (which == DIRECTIVE_S_MAXAGE || which == DIRECTIVE_MUST_REVALIDATE)
            which = DIRECTIVE_NO_CACHE;
        note(directives, which, malformed);
        text = view_skip(text, word.len + 1);
    }
}

void directives_of_cache_control(const struct fields *fields, struct directives *directives)
{
    *directives = (struct directives){0};
    struct members members = members_of(fields, FIELD_CACHE_CONTROL);
    for (struct view member; members_next(&members, &member);) {
        struct view name = view_head(member, token_length(member));
        struct argument argument;
        if (read_argument(view_skip(member, name.len), &argument))
            note(directives, directive_named(name), argument);
        else
            note_every_word(directives, member);
    }
}

static struct argument argument_of(const struct dictionary_member *member, enum grammar grammar)
{
    if (member->kind == ITEM_TRUE)
        return (struct argument){0};
    if (member->kind != (grammar == FORBIDS_FIELDS ? ITEM_STRING : ITEM_INTEGER))
        return malformed;
    return (struct argument){.given = true, .text = member->text};
}

bool directives_of_cdn_cache_control(const struct fields *fields, struct directives *directives)
{
    *directives = (struct directives){0};
    for (size_t i = 0; i < fields->count; i++) {
        if (fields->items[i].id != FIELD_CDN_CACHE_CONTROL)
            continue;
        struct view rest = fields->items[i].value;
        do {
            struct dictionary_member member;
            if (!dictionary_next(&rest, &member))
                return false;
            enum directive which = directive_named(member.key);
            if (which != DIRECTIVE_COUNT) {
                directives->has[which] = false;
                note(directives, which, argument_of(&member, known[which].grammar));
            }
        } while (rest.len > 0);
        directives->targeted = true;
    }
    return directives->targeted;
}

bool directives_withhold(const struct directives *directives, struct view name)
{
    for (size_t i = 0; i < directives->withheld_count; i++)
        for (struct view list = directives->withheld[i], member; list_next(&list, &member);)
            if (view_equals_nocase(member, name))
                return true;
    return false;
}
