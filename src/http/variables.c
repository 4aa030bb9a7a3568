#include "http/variables.h"

#include "base/check.h"

static const char *const spellings[VARIABLE_COUNT] = {
    [VARIABLE_CLIENT_ADDRESS] = "${client_address}",
    [VARIABLE_SCHEME] = "${scheme}",
    [VARIABLE_HOST] = "${host}",
    [VARIABLE_PATH] = "${path}",
    [VARIABLE_QUERY] = "${query}",
    [VARIABLE_REQUEST_ID] = "${request_id}",
};

/* Our names, and nginx's. */
static const struct {
    const char *name;
    const char *meant;
} known_names[] = {
    {"client_address", "${client_address}"},
    {"remote_addr", "${client_address}"},
    {"proxy_add_x_forwarded_for", "${client_address}"},
    {"scheme", "${scheme}"},
    {"host", "${host}"},
    {"http_host", "${host}"},
    {"server_name", "${host}"},
    {"path", "${path}"},
    {"uri", "${path}"},
    {"request_uri", "${path}${query}"},
    {"query", "${query}"},
    {"args", "${query}"},
    {"is_args", "${query}"},
    {"query_string", "${query}"},
    {"request_id", "${request_id}"},
};

static enum variable variable_at(struct view text)
{
    enum variable variable = 0;
    while (variable < VARIABLE_COUNT && !view_starts_with(text, view_of(spellings[variable])))
        variable++;
    return variable;
}

struct view variables_next(struct view *rest, enum variable *variable)
{
    struct view text = *rest;
    *variable = VARIABLE_COUNT;
    for (size_t i = 0; i < text.len; i++) {
        if (text.data[i] != '$')
            continue;
        *variable = variable_at(view_skip(text, i));
        if (*variable != VARIABLE_COUNT) {
            *rest = view_skip(text, i + strlen(spellings[*variable]));
            return view_head(text, i);
        }
    }
    *rest = VIEW("");
    return text;
}

unsigned variables_in(struct view text)
{
    unsigned found = 0;
    while (text.len > 0) {
        enum variable variable;
        variables_next(&text, &variable);
        if (variable != VARIABLE_COUNT)
            found |= VARIABLE_BIT(variable);
    }
    return found;
}

static struct view leading_name(struct view text)
{
    size_t i = 0;
    for (; i < text.len; i++) {
        char c = ascii_lower(text.data[i]);
        if ((c < 'a' || c > 'z') && (c < '0' || c > '9') && c != '_')
            break;
    }
    return view_head(text, i);
}

static const char *find_meant(struct view name)
{
    for (size_t i = 0; i < COUNT_OF(known_names); i++)
        if (view_equals_nocase(name, view_of(known_names[i].name)))
            return known_names[i].meant;
    return NULL;
}

bool variables_find_mistake(struct view text, struct view *mistake, const char **meant)
{
    for (; text.len > 0; text = view_skip(text, 1)) {
        if (text.data[0] != '$' || variable_at(text) != VARIABLE_COUNT)
            continue;
        bool braced = view_starts_with(text, VIEW("${"));
        struct view name = leading_name(view_skip(text, braced ? 2 : 1)), rest = text;
        *meant = find_meant(name);
        *mistake = view_head(text, (braced ? view_split(&rest, '}').len : name.len) + 1);
        if (braced || *meant)
            return true;
    }
    return false;
}
