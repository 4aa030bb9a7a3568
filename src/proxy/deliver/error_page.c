#include "proxy/deliver/error_page.h"

#include "base/check.h"
#include "http/fields.h"

const struct error_page *error_page_find(const struct origin_config *origin, int status)
{
    for (size_t i = 0; i < origin->error_pages.count; i++)
        if (status_set_has(&origin->error_pages.items[i].statuses, status))
            return &origin->error_pages.items[i];
    return NULL;
}

static bool is_kept(struct view name)
{
    static const char *const patterns[] = {
        "Access-Control-*",          "Allow", "Cache-Status",    "Retry-After", "Set-Cookie",
        "Strict-Transport-Security", "Via",   "WWW-Authenticate"};
    for (size_t i = 0; i < COUNT_OF(patterns); i++)
        if (view_matches(name, view_of(patterns[i]), true))
            return true;
    return false;
}

void error_page_add_kept_fields(struct buffer *block, struct view head)
{
    for (struct view name, value; block_next(&head, &name, &value);)
        if (is_kept(name))
            block_add(block, name, value);
}
