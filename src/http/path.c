#include "http/path.h"

#include "http/url.h"

/* One byte of a path, and how it was written. */
struct unit {
    char byte;
    bool escaped;
    struct view text;
};

static inline bool is_unreserved(char c)
{
    static const bool unreserved[256] = {
        ['a' ... 'z'] = true, ['A' ... 'Z'] = true, ['0' ... '9'] = true, ['-'] = true,
        ['.'] = true,         ['_'] = true,         ['~'] = true};
    return unreserved[(unsigned char)c];
}

/* The rest of RFC 3986's pchar. */
static bool is_reserved(char c)
{
    return c != '\0' && strchr("!$&'()*+,;=:@", c) != NULL;
}

static struct unit take_unit(struct view *rest)
{
    struct unit unit = {.byte = rest->data[0]};
    unit.escaped = url_read_escape(*rest, &unit.byte);
    unit.text = view_head(*rest, unit.escaped ? 3 : 1);
    *rest = view_skip(*rest, unit.text.len);
    return unit;
}

static unsigned doubts_of_unit(struct unit unit)
{
    switch (unit.byte) {
    case '/':
        return PATH_KEEP_ESCAPES | PATH_SPLIT_AT_ESCAPED_SLASH;
    case '\\':
        return PATH_KEEP_ESCAPES | PATH_SPLIT_AT_BACKSLASH;
    case '\0':
        return PATH_KEEP_ESCAPES | PATH_END_AT_NUL;
    case ';':
        return (unit.escaped ? PATH_KEEP_ESCAPES : 0) | PATH_DROP_PARAMETERS;
    default:
        return unit.escaped || !is_reserved(unit.byte) ? PATH_KEEP_ESCAPES : 0;
    }
}

static bool starts_with_dot_segment(struct view rest)
{
    struct view segment = view_split(&rest, '/');
    return view_equals(segment, VIEW(".")) || view_equals(segment, VIEW(".."));
}

unsigned path_doubts(struct view path)
{
    unsigned doubts = 0;
    for (size_t i = 0; i < path.len; i++) {
        char c = path.data[i];
        if (is_unreserved(c))
            continue;
        struct view rest = {path.data + i, path.len - i};
        if (c != '/') {
            struct unit unit = take_unit(&rest);
            doubts |= doubts_of_unit(unit) | (unit.byte == '.' ? PATH_KEEP_DOTS : 0);
        } else if (rest.len > 1 && rest.data[1] == '/') {
            doubts |= PATH_KEEP_EMPTY;
        } else if (rest.len > 1 && rest.data[1] == '.' &&
                   starts_with_dot_segment(view_skip(rest, 1))) {
            doubts |= PATH_KEEP_DOTS;
        }
    }
    return doubts;
}

static bool ends_segment(struct unit unit, unsigned reading)
{
    if (unit.byte == '/')
        return !unit.escaped || reading & PATH_SPLIT_AT_ESCAPED_SLASH;
    return unit.byte == '\\' && reading & PATH_SPLIT_AT_BACKSLASH;
}

static void add_unit(struct buffer *out, struct unit unit, unsigned reading)
{
    static const char digits[] = "0123456789ABCDEF";
    unsigned char byte = (unsigned char)unit.byte;
    bool stays_escaped = unit.escaped && reading & PATH_KEEP_RESERVED;
    if (reading & PATH_KEEP_ESCAPES)
        buffer_add(out, unit.text);
    else if (is_unreserved(unit.byte) || (is_reserved(unit.byte) && !stays_escaped))
        buffer_add_char(out, unit.byte);
    else
        buffer_add(out, (struct view){(char[]){'%', digits[byte >> 4], digits[byte & 15]}, 3});
}

/* Moves the first segment of `rest` to `out`. True if a separator followed it. */
static bool add_segment(struct buffer *out, struct view *rest, unsigned reading)
{
    bool in_parameters = false;
    while (rest->len > 0) {
        struct unit unit = take_unit(rest);
        if (ends_segment(unit, reading))
            return true;
        if (unit.byte == '\0' && reading & PATH_END_AT_NUL)
            return false;
        in_parameters |= unit.byte == ';' && reading & PATH_DROP_PARAMETERS;
        if (!in_parameters)
            add_unit(out, unit, reading);
    }
    return false;
}

void path_add(struct buffer *out, struct view path, unsigned reading)
{
    if (!view_starts_with(path, VIEW("/"))) {
        buffer_add(out, path);
        return;
    }
    buffer_add_char(out, '/');
    size_t first = out->len;
    struct view rest = view_skip(path, 1);
    for (bool more = true; more && !out->failed;) {
        size_t start = out->len;
        more = add_segment(out, &rest, reading);
        struct view segment = view_skip(buffer_view(out), start);
        if (!(reading & PATH_KEEP_DOTS) && starts_with_dot_segment(segment)) {
            out->len = start;
            if (segment.len == 2 && start > first)
                for (out->len--; out->data[out->len - 1] != '/';)
                    out->len--;
        } else if (more && (segment.len > 0 || reading & PATH_KEEP_EMPTY)) {
            buffer_add_char(out, '/');
        }
    }
}

struct view path_normal(struct view path, struct buffer *scratch)
{
    if (!(path_doubts(path) & PATH_KEEP_SPELLING))
        return path;
    size_t start = scratch->len;
    path_add(scratch, path, PATH_NORMAL);
    return view_skip(buffer_view(scratch), start);
}

struct view path_skip_prefix(struct view path, struct view prefix)
{
    while (prefix.len > 0 && path.len > 0) {
        take_unit(&prefix);
        take_unit(&path);
    }
    return path;
}

/* As take_unit(), but "%252E" is a dot too. */
static char take_byte_decoded_twice(struct view *rest)
{
    struct unit unit = take_unit(rest);
    if (unit.escaped && unit.byte == '%' && rest->len >= 2 &&
        url_read_escape((struct view){(char[]){'%', rest->data[0], rest->data[1]}, 3}, &unit.byte))
        *rest = view_skip(*rest, 2);
    return unit.byte;
}

bool path_may_climb(struct view path)
{
    size_t dots = 0;
    bool only_dots = true;
    while (path.len > 0) {
        char c = take_byte_decoded_twice(&path);
        bool separates = c == '/' || c == '\\';
        bool ends_name = separates || c == '\0' || strchr(";?# ", c) != NULL;
        if (ends_name && only_dots && (dots == 1 || dots == 2))
            return true;
        dots = c == '.' ? dots + 1 : 0;
        only_dots = separates || (only_dots && c == '.');
    }
    return only_dots && (dots == 1 || dots == 2);
}
