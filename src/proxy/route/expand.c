#include "proxy/route/expand.h"

#include "base/hash.h"
#include "http/path.h"
#include "http/variables.h"

bool expand_needs_client(struct view text)
{
    return variables_in(text) &
           (VARIABLE_BIT(VARIABLE_CLIENT_ADDRESS) | VARIABLE_BIT(VARIABLE_REQUEST_ID));
}

/* It starts with exactly one slash, also after the operator's own: two would begin a host. */
static void add_path(struct buffer *out, struct view target, char before)
{
    struct view path = url_path(target);
    if (before == '/')
        out->len--;
    path_add(out, view_starts_with(path, VIEW("/")) ? path : VIEW("/"), PATH_KEEP_RESERVED);
}

static void add_query(struct buffer *out, struct view query, char before)
{
    view_split(&query, '?');
    if (query.len > 0 && before != '?' && before != '&')
        buffer_add_char(out, '?');
    for (size_t i = 0; i < query.len; i++) {
        unsigned char byte = (unsigned char)query.data[i];
        if (byte <= ' ' || byte > '~' || strchr("\"#<>\\", byte))
            buffer_printf(out, "%%%02X", byte);
        else
            buffer_add_char(out, query.data[i]);
    }
}

/* The hash's secret is drawn at start-up, so no other run or node has the same ids. */
static void add_request_id(struct buffer *out, uint64_t serial)
{
    for (uint64_t half = 0; half < 2; half++) {
        uint64_t input[] = {serial, half};
        buffer_printf(out, "%016jx",
                      (uintmax_t)hash_keyed((struct view){(const char *)input, sizeof input}));
    }
}

static void add_value(struct buffer *out, enum variable variable, const struct expansion *from,
                      char before)
{
    if (variable == VARIABLE_CLIENT_ADDRESS) {
        union address address = client_address(from->client, from->request, from->server);
        buffer_add(out, view_of(format_ip(&address).text));
    } else if (variable == VARIABLE_SCHEME) {
        buffer_add(out, from->url->secure ? VIEW("https") : VIEW("http"));
    } else if (variable == VARIABLE_HOST) {
        buffer_add(out, from->url->host);
    } else if (variable == VARIABLE_PATH) {
        add_path(out, from->url->target, before);
    } else if (variable == VARIABLE_QUERY) {
        add_query(out, from->query_of, before);
    } else if (variable == VARIABLE_REQUEST_ID) {
        add_request_id(out, from->client->serial);
    }
}

void expand(struct buffer *out, struct view text, const struct expansion *expansion)
{
    size_t start = out->len;
    while (text.len > 0) {
        enum variable variable;
        buffer_add(out, variables_next(&text, &variable));
        char before = '\0';
        if (out->len > start)
            before = out->data[out->len - 1];
        add_value(out, variable, expansion, before);
    }
}
