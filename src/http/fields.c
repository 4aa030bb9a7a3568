#include "http/fields.h"

#include "base/check.h"

_Static_assert(FIELD_ID_COUNT <= 64, "a set of field ids is one word");

static const struct view field_names[FIELD_ID_COUNT] = {
#define FIELD(id, name) [FIELD_##id] = {name, sizeof(name) - 1},
#include "http/fields.def"
#undef FIELD
};

static const uint64_t hop_by_hop =
    FIELD_BIT(FIELD_CONNECTION) | FIELD_BIT(FIELD_CONTENT_LENGTH) | FIELD_BIT(FIELD_KEEP_ALIVE) |
    FIELD_BIT(FIELD_PROXY_AUTHENTICATE) | FIELD_BIT(FIELD_PROXY_AUTHENTICATION_INFO) |
    FIELD_BIT(FIELD_PROXY_AUTHORIZATION) | FIELD_BIT(FIELD_PROXY_CONNECTION) | FIELD_BIT(FIELD_TE) |
    FIELD_BIT(FIELD_TRAILER) | FIELD_BIT(FIELD_TRANSFER_ENCODING) | FIELD_BIT(FIELD_UPGRADE);

/* Both are filled before main() and only read afterwards. The first is a hash table with linear
 * probing, so sparse that most other names are dismissed without a comparison. */
static uint8_t ids_by_slot[1024];
static bool token_bytes[256];

static size_t next_slot(size_t slot)
{
    return (slot + 1) % COUNT_OF(ids_by_slot);
}

static size_t first_slot(struct view name)
{
    size_t first = (unsigned char)name.data[0] | 0x20U;
    size_t last = (unsigned char)name.data[name.len - 1] | 0x20U;
    return (name.len * 157 + first * 37 + last) % COUNT_OF(ids_by_slot);
}

__attribute__((constructor)) static void fill_tables(void)
{
    for (unsigned id = FIELD_OTHER + 1; id < FIELD_ID_COUNT; id++) {
        size_t slot = first_slot(field_names[id]);
        while (ids_by_slot[slot] != FIELD_OTHER)
            slot = next_slot(slot);
        ids_by_slot[slot] = (uint8_t)id;
    }
    for (int byte = '!'; byte <= '~'; byte++)
        token_bytes[byte] = !strchr("\"(),/:;<=>?@[\\]{}", byte);
}

enum field_id field_id_of(struct view name)
{
    if (name.len == 0)
        return FIELD_OTHER;
    for (size_t slot = first_slot(name); ids_by_slot[slot] != FIELD_OTHER; slot = next_slot(slot)) {
        struct view known = field_names[ids_by_slot[slot]];
        if (view_equals(name, known) || view_equals_nocase(name, known))
            return ids_by_slot[slot];
    }
    return FIELD_OTHER;
}

static int fold_name_byte(char c)
{
    return c == '_' ? '-' : ascii_lower(c);
}

bool field_names_alike(struct view a, struct view b)
{
    if (a.len != b.len)
        return false;
    for (size_t i = 0; i < a.len; i++)
        if (fold_name_byte(a.data[i]) != fold_name_byte(b.data[i]))
            return false;
    return true;
}

bool fields_add(struct fields *fields, struct view name, struct view value)
{
    if (fields->count == fields->capacity)
        return false;
    enum field_id id = field_id_of(name);
    fields->items[fields->count++] = (struct field){name, view_trim(value), id};
    fields->present |= FIELD_BIT(id);
    return true;
}

void fields_add_all_but(struct fields *fields, const struct fields *from, uint64_t skipped_bits)
{
    for (size_t i = 0; i < from->count; i++)
        if (!(skipped_bits & FIELD_BIT(from->items[i].id)))
            fields_add(fields, from->items[i].name, from->items[i].value);
}

struct view fields_get(const struct fields *fields, enum field_id id)
{
    if (fields_has(fields, id))
        for (size_t i = 0; i < fields->count; i++)
            if (fields->items[i].id == id)
                return fields->items[i].value;
    return (struct view){0};
}

size_t fields_count(const struct fields *fields, enum field_id id)
{
    size_t count = 0;
    if (fields_has(fields, id))
        for (size_t i = 0; i < fields->count; i++)
            count += fields->items[i].id == id;
    return count;
}

struct view fields_get_only(const struct fields *fields, enum field_id id)
{
    struct view first = fields_get(fields, id);
    for (size_t i = 0; first.len > 0 && i < fields->count; i++)
        if (fields->items[i].id == id && !view_equals(fields->items[i].value, first))
            return (struct view){0};
    return first;
}

bool members_next(struct members *members, struct view *member)
{
    const struct fields *fields = members->fields;
    while (!list_next(&members->rest, member)) {
        if (!fields_has(fields, members->id))
            return false;
        while (members->line < fields->count && fields->items[members->line].id != members->id)
            members->line++;
        if (members->line == fields->count)
            return false;
        members->rest = fields->items[members->line++].value;
    }
    return true;
}

bool fields_list_has(const struct fields *fields, enum field_id id, struct view token)
{
    struct view member;
    for (struct members members = members_of(fields, id); members_next(&members, &member);)
        if (view_equals_nocase(member, token))
            return true;
    return false;
}

size_t quoted_length(struct view text)
{
    if (text.len == 0 || text.data[0] != '"')
        return 0;
    for (size_t i = 1; i < text.len; i++) {
        if (text.data[i] == '"')
            return i + 1;
        if (text.data[i] == '\\')
            i++;
    }
    return 0;
}

size_t member_length(struct view text)
{
    size_t i = 0;
    while (i < text.len && text.data[i] != ',') {
        size_t step = text.data[i] == '"' ? quoted_length(view_skip(text, i)) : 1;
        if (step == 0)
            return text.len;
        i += step;
    }
    return i;
}

bool list_next(struct view *rest, struct view *member)
{
    while (rest->len > 0) {
        size_t length = member_length(*rest);
        *member = view_trim(view_head(*rest, length));
        *rest = view_skip(*rest, length + 1);
        if (member->len > 0)
            return true;
    }
    return false;
}

bool field_is_hop_by_hop(const struct fields *fields, const struct field *field)
{
    return (hop_by_hop & FIELD_BIT(field->id)) != 0 ||
           fields_list_has(fields, FIELD_CONNECTION, field->name);
}

size_t token_length(struct view text)
{
    size_t i = 0;
    while (i < text.len && token_bytes[(unsigned char)text.data[i]])
        i++;
    return i;
}

bool is_token(struct view text)
{
    return text.len > 0 && token_length(text) == text.len;
}

bool is_field_value(struct view text)
{
    for (size_t i = 0; i < text.len; i++) {
        unsigned char byte = (unsigned char)text.data[i];
        if ((byte < ' ' && byte != '\t') || byte == 0x7f)
            return false;
    }
    return true;
}

void block_add(struct buffer *block, struct view name, struct view value)
{
    buffer_add(block, name);
    buffer_add(block, VIEW(": "));
    buffer_add(block, value);
    buffer_add(block, VIEW("\r\n"));
}

void block_add_end_to_end(struct buffer *block, const struct fields *fields)
{
    for (size_t i = 0; i < fields->count; i++)
        if (!field_is_hop_by_hop(fields, &fields->items[i]))
            block_add(block, fields->items[i].name, fields->items[i].value);
}

void block_add_all_but(struct buffer *block, const struct fields *fields, uint64_t skipped_bits)
{
    for (size_t i = 0; i < fields->count; i++)
        if (!(skipped_bits & FIELD_BIT(fields->items[i].id)))
            block_add(block, fields->items[i].name, fields->items[i].value);
}

bool block_next(struct view *rest, struct view *name, struct view *value)
{
    if (rest->len == 0)
        return false;
    struct view line = view_split(rest, '\r');
    *rest = view_skip(*rest, 1);
    *name = view_split(&line, ':');
    *value = view_trim(line);
    return true;
}

bool block_parse(struct view block, struct fields *fields)
{
    struct view name, value;
    while (block_next(&block, &name, &value))
        if (!fields_add(fields, name, value))
            return false;
    return true;
}

bool block_find(struct view block, enum field_id id, struct view *value)
{
    for (struct view name; block_next(&block, &name, value);)
        if (field_id_of(name) == id)
            return true;
    *value = VIEW("");
    return false;
}
