#include "proxy/route/edits.h"

#include "proxy/route/matched_rules.h"

/* Without these the message would mean something else, so `*` does not stand for them. */
static const uint64_t spared_by_patterns =
    FIELD_BIT(FIELD_CDN_LOOP) | FIELD_BIT(FIELD_CONNECTION) | FIELD_BIT(FIELD_CONTENT_ENCODING) |
    FIELD_BIT(FIELD_CONTENT_LENGTH) | FIELD_BIT(FIELD_CONTENT_RANGE) | FIELD_BIT(FIELD_IF_MATCH) |
    FIELD_BIT(FIELD_IF_RANGE) | FIELD_BIT(FIELD_IF_UNMODIFIED_SINCE) | FIELD_BIT(FIELD_RANGE) |
    FIELD_BIT(FIELD_TRANSFER_ENCODING) | FIELD_BIT(FIELD_UPGRADE);

/* Takes the next section's edits off `rest`, passing over those that are empty. NULL at the end. */
static const struct field_edits *next_edits(struct edits *rest)
{
    const struct field_edits *next = NULL;
    do {
        if (rest->origin) {
            next = rest->origin;
            rest->origin = rest->type;
            rest->type = NULL;
        } else if (rest->rules.len > 0) {
            const struct rule_config *rule = rules_next(&rest->rules);
            next = rest->of_request ? &rule->request_edits : &rule->response_edits;
        } else {
            return NULL;
        }
    } while (!edits_has_any(next));
    return next;
}

static bool is_named_by(struct view line, struct view name, bool of_request)
{
    struct view own = view_split(&line, ':');
    return of_request ? field_names_alike(own, name) : view_equals_nocase(own, name);
}

static bool drops(const struct field_edits *edits, struct view name, bool of_request)
{
    for (size_t i = 0; i < edits->set.count; i++)
        if (is_named_by(edits->set.items[i], name, of_request))
            return true;
    for (size_t i = 0; i < edits->remove.count; i++) {
        struct view pattern = edits->remove.items[i];
        if (view_has(pattern, '*') ? view_matches(name, pattern, true) &&
                                         !(spared_by_patterns & FIELD_BIT(field_id_of(name)))
                                   : is_named_by(pattern, name, of_request))
            return true;
    }
    return false;
}

static void drop_fields(const struct field_edits *edits, struct buffer *block, bool of_request)
{
    struct view rest = buffer_view(block), name, value;
    size_t kept = 0;
    for (struct view line = rest; block_next(&rest, &name, &value); line = rest) {
        if (drops(edits, name, of_request))
            continue;
        memmove(block->data + kept, line.data, line.len - rest.len);
        kept += line.len - rest.len;
    }
    block->len = kept;
}

static void add_field(struct buffer *block, struct view line, const struct expansion *values)
{
    if (!view_has(line, '$'))
        buffer_add(block, line);
    else if (values->client->peer || !expand_needs_client(line))
        expand(block, line, values);
    else
        return;
    buffer_add(block, VIEW("\r\n"));
}

bool edits_exist_in_rules(struct view rules)
{
    return next_edits(&(struct edits){.rules = rules}) != NULL;
}

void edits_apply(const struct edits *edits, struct buffer *block, const struct expansion *values)
{
    struct edits rest = *edits;
    for (const struct field_edits *next; !block->failed && (next = next_edits(&rest));) {
        drop_fields(next, block, edits->of_request);
        for (size_t i = 0; i < next->set.count; i++)
            add_field(block, next->set.items[i], values);
    }
}

bool edits_fill_from_client(const struct edits *edits, struct view name)
{
    struct edits rest = *edits;
    for (const struct field_edits *next; (next = next_edits(&rest));)
        for (size_t i = 0; i < next->set.count; i++)
            if (is_named_by(next->set.items[i], name, true) &&
                expand_needs_client(next->set.items[i]))
                return true;
    return false;
}
