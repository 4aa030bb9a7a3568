/* The purges that applications send. */
#include "proxy/purge/dialects.h"
#include "proxy/route/purge_access.h"
#include "rfc9111/tags.h"
#include "targets.h"

/* A response that names any one tag of a purge is covered by it. */
static void check_tags(struct view lines)
{
    struct buffer set = {0}, head = {0};
    tags_add_set(&set, lines);
    for (struct view tag; tags_next(&lines, "\n", &tag);) {
        buffer_clear(&head);
        block_add(&head, VIEW("Cache-Tag"), tag);
        CHECK(view_has(tag, ',') ||
              tags_include(buffer_view(&head), (struct view_list){0}, buffer_view(&set)));
    }
    buffer_free(&set);
    buffer_free(&head);
}

void fuzz_purge(struct view input)
{
    struct field storage[FIELDS_MAX];
    struct request request = {.host = VIEW("a"), .fields = FIELDS_ON(storage)};
    request.target = view_split(&input, '\n');
    request.method_name = view_split(&request.target, ' ');
    request.method = method_of(request.method_name);
    take_fields(&input, &request.fields);
    if (!view_starts_with(request.target, VIEW("/")) || !purge_access_may_apply(&request))
        return;
    struct buffer text = {0};
    struct purge_order order;
    if (!dialects_read(&request, false, VIEW("origin"), &order, &text)) {
        /* It stays within its host, or else within its origin. */
        if (order.kind == PURGE_URL || order.kind == PURGE_PREFIX)
            CHECK(view_starts_with(order.text, VIEW("http://a/")));
        else
            CHECK(view_equals(order.origin, VIEW("origin")));
        if (order.kind == PURGE_TAG)
            check_tags(order.text);
    }
    buffer_free(&text);
}
