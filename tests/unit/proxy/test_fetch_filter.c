/* What the driver owes a fetch filter, shown with one that holds a body back to its end and then
 * sends each byte many times. */
#include "fixture.h"
#include "proxy/fetch/filter.h"

static struct {
    struct fetch_filter filter;
    struct buffer held;
    size_t sent;
    bool freed;
} expander;

static enum flow hold(struct fetch_filter *filter, struct view bytes)
{
    (void)filter;
    buffer_add(&expander.held, bytes);
    return view_has(bytes, '!') ? FLOW_MALFORMED : FLOW_TAKEN;
}

static enum flow expand(struct fetch_filter *filter)
{
    for (; expander.sent < expander.held.len; expander.sent++) {
        char piece[FETCH_PIECE_MAX];
        memset(piece, expander.held.data[expander.sent], sizeof piece);
        enum flow flow = filter->next->write(filter->next, (struct view){piece, sizeof piece});
        if (flow != FLOW_TAKEN)
            return flow;
    }
    return filter->next->end(filter->next);
}

static void forget(struct fetch_filter *filter)
{
    (void)filter;
    buffer_free(&expander.held);
    expander.freed = true;
}

/* The linker chooses this name. NOLINTBEGIN(bugprone-reserved-identifier) */
fetch_filter_open __wrap_fetch_filters_open;

bool __wrap_fetch_filters_open(struct fetch_filter **chain, const struct backend_request *bereq,
                               struct response *response)
{
    (void)bereq;
    memset(&expander, 0, sizeof expander);
    expander.filter = (struct fetch_filter){hold, expand, forget, *chain};
    *chain = &expander.filter;
    response->body_length = LENGTH_UNKNOWN;
    return true;
}
/* NOLINTEND(bugprone-reserved-identifier) */

static void the_store_gets_a_filters_output(void **state)
{
    (void)state;
    start("");
    ask("GET /a", "");
    respond(200, FRESH, "ab");
    assert_true(expander.freed);
    assert_reply(ask("GET /a", "Range: bytes=16383-16384"), 206, "hit; ttl=60", "ab");
}

static void a_filter_may_wait_for_a_slow_reader_after_the_origin_is_done(void **state)
{
    (void)state;
    start("");
    struct caller *caller = ask("GET /a", "");
    caller->stalled = true;
    respond(200, "Cache-Control: no-store", "0123456789abcdef");
    assert_false(expander.freed);
    resume(caller);
    assert_true(caller->complete && expander.freed);
    assert_int_equal(caller->body.len, 16 * FETCH_PIECE_MAX);
}

static void a_body_that_a_filter_refuses_is_aborted_and_not_stored(void **state)
{
    (void)state;
    start("");
    struct caller *caller = ask("GET /a", "");
    respond(200, FRESH, "!");
    assert_true(caller->aborted && expander.freed);
    assert_int_equal(ask("GET /a", "")->status, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        PROXY_TEST(the_store_gets_a_filters_output),
        PROXY_TEST(a_filter_may_wait_for_a_slow_reader_after_the_origin_is_done),
        PROXY_TEST(a_body_that_a_filter_refuses_is_aborted_and_not_stored),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
