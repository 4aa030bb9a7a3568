/* Header fields, in one form for every HTTP version. They borrow their bytes and their array, and
 * nothing here allocates, other than by adding to a buffer. Any thread. */
#ifndef TTLPROXY_HTTP_FIELDS_H
#define TTLPROXY_HTTP_FIELDS_H

#include "base/buffer.h"

/* For one message, in either direction. */
enum {
    FIELDS_MAX = 256,
    HEAD_SIZE_MAX = 64 * 1024,
    TARGET_SIZE_MAX = 16 * 1024
};

/* The names that the proxy acts on. */
enum field_id {
    FIELD_OTHER,
#define FIELD(id, name) FIELD_##id,
#include "http/fields.def"
#undef FIELD
    FIELD_ID_COUNT
};

#define FIELD_BIT(id) ((uint64_t)1 << (id))

struct field {
    struct view name;
    struct view value; /* trimmed */
    enum field_id id;
};

struct fields {
    struct field *items;
    size_t count;
    size_t capacity;
    uint64_t present; /* FIELD_BIT of each id */
};

#define FIELDS_ON(array) \
    ((struct fields){.items = (array), .capacity = sizeof(array) / sizeof((array)[0])})

static inline bool fields_has(const struct fields *fields, enum field_id id)
{
    return (fields->present & FIELD_BIT(id)) != 0;
}

enum field_id field_id_of(struct view name);

/* Whether two names are one to an origin behind CGI, which reads an underscore as a dash. */
bool field_names_alike(struct view a, struct view b);

/* Trims the value and finds the id. False if the array is full. */
bool fields_add(struct fields *fields, struct view name, struct view value);

/* Adds those of `from` whose FIELD_BIT is not in `skipped_bits`. `fields` has room for them. */
void fields_add_all_but(struct fields *fields, const struct fields *from, uint64_t skipped_bits);

/* The first line's value; empty if there is none. */
struct view fields_get(const struct fields *fields, enum field_id id);

/* The value of a field that may have only one; empty if there is none, or its lines disagree. */
struct view fields_get_only(const struct fields *fields, enum field_id id);

size_t fields_count(const struct fields *fields, enum field_id id);

/* Whether any line of a comma-separated field lists `token`, in any case. */
bool fields_list_has(const struct fields *fields, enum field_id id, struct view token);

/* The length up to the first comma outside quotes. A quote that is never closed takes the rest. */
size_t member_length(struct view text);

/* Takes the next non-empty member off a comma-separated list, minding quotes. False at the end. */
bool list_next(struct view *rest, struct view *member);

/* A walk over the members of every line of a comma-separated field. */
struct members {
    const struct fields *fields;
    enum field_id id;
    size_t line;
    struct view rest;
};

static inline struct members members_of(const struct fields *fields, enum field_id id)
{
    return (struct members){.fields = fields, .id = id};
}

bool members_next(struct members *members, struct view *member); /* false at the end */

/* Whether `field`, one of `fields`, stops at this hop: by its name, or because Connection lists it.
 * Content-Length counts too, since every hop frames the body itself. */
bool field_is_hop_by_hop(const struct fields *fields, const struct field *field);

/* The length of the token, or the quoted string with its quotes, that `text` starts with; or 0. */
size_t token_length(struct view text);
size_t quoted_length(struct view text);

bool is_token(struct view text);
bool is_field_value(struct view text);

/* A block is checked fields as HTTP/1 sends them, "Name: value\r\n" each, with no blank line. */
void block_add(struct buffer *block, struct view name, struct view value);
void block_add_end_to_end(struct buffer *block, const struct fields *fields);
void block_add_all_but(struct buffer *block, const struct fields *fields, uint64_t skipped_bits);
bool block_next(struct view *rest, struct view *name, struct view *value); /* false at the end */
bool block_parse(struct view block, struct fields *fields);                /* false if full */

/* The value of the block's first line with that id. False, and an empty value, if it has none. */
bool block_find(struct view block, enum field_id id, struct view *value);

#endif
