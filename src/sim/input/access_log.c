/* The logs of nginx, Apache and Squid. */
#include "sim/input/formats.h"

/* Takes the next run of bytes that are not spaces. */
static struct view take_word(struct view *rest)
{
    while (rest->len > 0 && rest->data[0] == ' ')
        *rest = view_skip(*rest, 1);
    return view_split(rest, ' ');
}

static bool is_host_name(struct view word)
{
    bool letter = false;
    for (size_t i = 0; i < word.len; i++)
        letter |= ascii_lower(word.data[i]) >= 'a' && ascii_lower(word.data[i]) <= 'z';
    return letter && view_has(word, '.');
}

/* Apache's vhost_combined puts the host before the client, the identity and the user. */
static struct view find_virtual_host(struct view prefix)
{
    struct view first = take_word(&prefix);
    size_t words = 1;
    while (take_word(&prefix).len > 0)
        words++;
    return words == 4 && is_host_name(first) ? first : (struct view){0};
}

/* Old servers leave quotes in a target unescaped, so the request ends at the first quote that is
 * followed by a status. */
static const char *find_request_end(struct view text)
{
    for (size_t i = 0; i + 2 < text.len; i++) {
        const char *at = text.data + i;
        if (*at == '\\')
            i++;
        else if (*at == '"' && at[1] == ' ' && (at[2] == '-' || (at[2] >= '0' && at[2] <= '9')))
            return at;
    }
    return NULL;
}

/* ttlproxy's own log ends with name=value fields, after the quoted ones. */
static void take_named_fields(struct view rest, struct row *row)
{
    const char *quote = rest.len > 0 ? memrchr(rest.data, '"', rest.len) : NULL;
    rest = view_skip(rest, quote ? (size_t)(quote + 1 - rest.data) : 0);
    while (rest.len > 0) {
        struct view value = take_word(&rest), name = view_split(&value, '=');
        if (view_equals(value, VIEW("-")))
            continue;
        if (view_equals(name, VIEW("host")))
            row->columns[COLUMN_HOST] = value;
        else if (view_equals(name, VIEW("type")))
            row->columns[COLUMN_TYPE] = value;
    }
}

const char *cut_common_log(struct format *format, struct view line, struct row *row)
{
    (void)format;
    const char *close = memmem(line.data, line.len, "] ", 2);
    const char *open = close ? memrchr(line.data, '[', (size_t)(close - line.data)) : NULL;
    if (!open)
        return "there is no [time] field";
    row->columns[COLUMN_TIME] = (struct view){open + 1, (size_t)(close - open - 1)};
    row->columns[COLUMN_HOST] = find_virtual_host(view_head(line, (size_t)(open - line.data)));

    struct view rest = view_skip(line, (size_t)(close - line.data));
    view_split(&rest, '"');
    const char *end = find_request_end(rest);
    if (!end)
        return "there is no quoted request followed by a status";
    row->columns[COLUMN_REQUEST] = view_head(rest, (size_t)(end - rest.data));
    rest = view_skip(rest, (size_t)(end - rest.data) + 1);
    row->columns[COLUMN_STATUS] = take_word(&rest);
    row->columns[COLUMN_SIZE] = take_word(&rest);
    take_named_fields(rest, row);
    return NULL;
}

/* time elapsed client result/status bytes method URL user hierarchy/peer content-type */
const char *cut_squid_log(struct format *format, struct view line, struct row *row)
{
    (void)format;
    struct view words[10];
    for (size_t i = 0; i < 10; i++)
        words[i] = take_word(&line);
    struct view status = words[3];
    view_split(&status, '/');
    if (status.len == 0 || words[6].len == 0)
        return "it lacks the fields of Squid's native log";
    row->columns[COLUMN_TIME] = words[0];
    row->columns[COLUMN_STATUS] = view_head(status, 3);
    row->columns[COLUMN_SIZE] = words[4];
    row->columns[COLUMN_METHOD] = words[5];
    row->columns[COLUMN_ID] = words[6];
    row->columns[COLUMN_CONTENT_TYPE] = words[9];
    return NULL;
}
