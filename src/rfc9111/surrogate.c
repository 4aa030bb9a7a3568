#include "rfc9111/surrogate.h"

#include <math.h>

/* The directives for one target. A time is negative where it is not given. */
struct control {
    bool no_store;
    bool malformed;
    double max_age;
    double stale_while_revalidate;
    double stale_if_error;
};

static void note_seconds(struct control *control, double *least, struct view text)
{
    double seconds;
    if (!seconds_parse(text, &seconds))
        control->malformed = true;
    else if (*least < 0 || seconds < *least)
        *least = seconds;
}

static void note(struct control *control, struct view directive)
{
    struct view name = view_head(directive, token_length(directive));
    struct view rest = view_skip(directive, name.len);
    struct view argument = view_starts_with(rest, VIEW("=")) ? view_skip(rest, 1) : VIEW("");
    if (view_equals_nocase(name, VIEW("no-store"))) {
        control->no_store = true;
    } else if (view_equals_nocase(name, VIEW("stale-while-revalidate"))) {
        note_seconds(control, &control->stale_while_revalidate, argument);
    } else if (view_equals_nocase(name, VIEW("stale-if-error"))) {
        note_seconds(control, &control->stale_if_error, argument);
    } else if (view_equals_nocase(name, VIEW("max-age"))) {
        bool extended = view_has(argument, '+');
        note_seconds(control, &control->max_age, view_split(&argument, '+'));
        if (extended) {
            note_seconds(control, &control->stale_while_revalidate, argument);
            note_seconds(control, &control->stale_if_error, argument);
        }
    }
}

/* An empty `target` reads the directives that have none. */
static struct control control_for(const struct fields *fields, struct view target)
{
    struct control control = {.max_age = -1, .stale_while_revalidate = -1, .stale_if_error = -1};
    struct members members = members_of(fields, FIELD_SURROGATE_CONTROL);
    for (struct view member; members_next(&members, &member);) {
        struct view directive = view_trim(view_split(&member, ';'));
        if (view_equals_nocase(view_trim(member), target))
            note(&control, directive);
    }
    return control;
}

static bool is_decisive(const struct control *control)
{
    return control->no_store || control->malformed || control->max_age >= 0;
}

static void set_seconds(struct directives *directives, enum directive which, double seconds)
{
    if (seconds < 0)
        return;
    directives->has[which] = true;
    directives->seconds[which] = seconds;
}

/* What Cache-Control says of time was for browsers. What it says of who may share the response
 * still holds: origins add these fields to whole sites, private pages and all. */
static void replace_lifetime(struct directives *directives, double seconds)
{
    bool *has = directives->has;
    has[DIRECTIVE_NO_CACHE] = has[DIRECTIVE_MUST_REVALIDATE] = false;
    set_seconds(directives, has[DIRECTIVE_S_MAXAGE] ? DIRECTIVE_S_MAXAGE : DIRECTIVE_MAX_AGE,
                seconds);
}

static void forbid_storing(struct directives *directives)
{
    directives->has[DIRECTIVE_NO_STORE] = true;
    directives->has[DIRECTIVE_MUST_UNDERSTAND] = false;
}

static void apply_control(const struct control *control, struct directives *directives)
{
    if (control->no_store) {
        forbid_storing(directives);
    } else if (control->malformed) {
        directives->has[DIRECTIVE_NO_CACHE] = true;
    } else if (control->max_age >= 0) {
        replace_lifetime(directives, control->max_age);
        directives->has[DIRECTIVE_NO_STORE] &= control->max_age == 0;
    }
}

static void apply_accel_expires(struct view value, struct directives *directives)
{
    uint64_t number;
    bool is_instant = view_starts_with(value, VIEW("@"));
    if (!view_to_u64(view_skip(value, is_instant), &number))
        return;
    if (number == 0) {
        forbid_storing(directives);
        return;
    }
    replace_lifetime(directives, is_instant ? 0 : fmin((double)number, SECONDS_MAX));
    directives->expires_at = is_instant ? (double)number : 0;
}

void surrogate_apply(const struct fields *fields, struct view name, struct directives *directives)
{
    if (!(fields->present & SURROGATE_FIELDS))
        return;
    struct control control = control_for(fields, name);
    if (!is_decisive(&control))
        control = control_for(fields, VIEW(""));
    if (is_decisive(&control))
        apply_control(&control, directives);
    else
        apply_accel_expires(fields_get(fields, FIELD_X_ACCEL_EXPIRES), directives);
    set_seconds(directives, DIRECTIVE_STALE_WHILE_REVALIDATE, control.stale_while_revalidate);
    set_seconds(directives, DIRECTIVE_STALE_IF_ERROR, control.stale_if_error);
}

void surrogate_add_fields(struct buffer *head, const struct fields *fields)
{
    for (size_t i = 0; (fields->present & SURROGATE_FIELDS) && i < fields->count; i++) {
        const struct field *field = &fields->items[i];
        if (field->id == FIELD_SURROGATE_CONTROL)
            block_add(head, VIEW("Surrogate-Control"), field->value);
        else if (field->id == FIELD_X_ACCEL_EXPIRES)
            block_add(head, VIEW("X-Accel-Expires"), field->value);
    }
}
