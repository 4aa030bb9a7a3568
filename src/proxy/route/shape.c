#include "proxy/route/shape.h"

#include "base/hash.h"

static uint64_t add_list(uint64_t digest, struct view_list list, unsigned kind)
{
    for (size_t i = 0; i < list.count; i++)
        digest = hash_stable(list.items[i], digest + kind);
    return digest;
}

/* 0 for rules that shape nothing. An edit's variables need no place: each follows from the key, or
 * else must not shape a stored response. */
static uint64_t digest_of(const struct actions *actions)
{
    uint64_t digest = 0;
    struct view rest = actions->rules;
    for (const struct rule_config *rule; (rule = rules_next(&rest));) {
        if (rule == actions->rewrite)
            digest = hash_stable(rule->rewrite_to, hash_stable(rule->rewrite_from, digest));
        if (rule->keep_cookies_set)
            digest = add_list(hash_mix(digest + 1), rule->keep_cookies, 2);
        digest = add_list(digest, rule->key_cookies, 3);
        digest = add_list(digest, rule->key_headers, 4);
        digest = add_list(digest, rule->request_edits.remove, 5);
        digest = add_list(digest, rule->request_edits.set, 6);
    }
    return digest;
}

static void add_first_line(struct buffer *shape, uint64_t digest, const char *origin)
{
    char text[] = "=0123456789abcdef ";
    for (size_t i = 16; i > 0; i--, digest >>= 4)
        text[i] = "0123456789abcdef"[digest & 15];
    buffer_add(shape, (struct view){text, sizeof text - 1});
    buffer_add(shape, view_of(origin));
    buffer_add_char(shape, '\n');
}

static void add_keyed(struct shaping *shaping, struct view name, struct view value)
{
    buffer_add_lower(shaping->shape, name);
    buffer_add_char(shaping->shape, ':');
    buffer_add(shaping->shape, value);
    buffer_add_char(shaping->shape, '\n');
    shaping->has_keyed_values = true;
}

static void shape_cookie(struct shaping *shaping, struct view cookie)
{
    struct view rest = shaping->actions->rules, value = cookie;
    struct view name = view_trim(view_split(&value, '='));
    bool keyed = false;
    for (const struct rule_config *rule; (rule = rules_next(&rest));) {
        if (rule->keep_cookies_set && !view_matches_any(name, rule->keep_cookies, false))
            return;
        keyed = keyed ||
                (rule->key_cookies.count > 0 && view_matches_any(name, rule->key_cookies, false));
    }
    if (keyed)
        add_keyed(shaping, VIEW("cookie"), cookie);
    else if (view_matches_any(name, shaping->ignored_cookies, false))
        return;
    shaping->has_unkeyed_cookies |= !keyed;
    if (shaping->cookies->len > 0)
        buffer_add(shaping->cookies, VIEW("; "));
    buffer_add(shaping->cookies, cookie);
}

static void shape_cookies(struct shaping *shaping)
{
    const struct fields *fields = shaping->fields;
    for (const struct field *field = fields->items; field < fields->items + fields->count;
         field++) {
        if (field->id != FIELD_COOKIE || field_is_hop_by_hop(fields, field))
            continue;
        for (struct view line = field->value; line.len > 0;) {
            struct view cookie = view_trim(view_split(&line, ';'));
            if (cookie.len > 0)
                shape_cookie(shaping, cookie);
        }
    }
}

static void shape_field(struct shaping *shaping, struct view name)
{
    const struct fields *fields = shaping->fields;
    for (const struct field *field = fields->items; field < fields->items + fields->count; field++)
        if (field_names_alike(field->name, name) && !field_is_hop_by_hop(fields, field))
            add_keyed(shaping, field->name, field->value);
}

void shape_request(struct shaping *shaping)
{
    uint64_t digest = digest_of(shaping->actions) + shaping->resolved;
    if (digest == 0 && !shaping->origin)
        return;
    add_first_line(shaping->shape, digest, shaping->origin);
    if (shaping->cookies && !shaping->actions->keeps_no_cookie &&
        fields_has(shaping->fields, FIELD_COOKIE))
        shape_cookies(shaping);
    struct view rest = shaping->actions->rules;
    for (const struct rule_config *rule; (rule = rules_next(&rest));)
        for (size_t i = 0; i < rule->key_headers.count; i++)
            shape_field(shaping, rule->key_headers.items[i]);
    buffer_add_char(shaping->shape, '\n');
}

bool shape_keys_field(struct view rules, const struct field *field)
{
    for (const struct rule_config *rule; (rule = rules_next(&rules));)
        for (size_t i = 0; i < rule->key_headers.count; i++)
            if (field_names_alike(field->name, rule->key_headers.items[i]))
                return true;
    return false;
}

struct view shape_origin(struct view variant)
{
    if (!view_starts_with(variant, VIEW("=")))
        return VIEW("");
    struct view line = view_split(&variant, '\n');
    view_split(&line, ' ');
    return line;
}
