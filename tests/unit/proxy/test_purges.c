/* Purges on the public listeners: how they are read, and their way to the control thread. */
#include "fixture.h"
#include "proxy/purge/dialects.h"
#include "proxy/purge/intake.h"
#include "proxy/runtime/state.h"
#include "rfc9111/tags.h"

#define ALLOWED "purge_from = 0.0.0.0/0 ::/0\n"
#define MAGENTO "X-Magento-Tags-Pattern: "
#define REGEX "X-Purge-Method: regex"

/* As "[soft ]KIND TEXT", or "refused". */
static void describe(struct buffer *out, const char *line, const char *field)
{
    struct field items[2];
    struct request request = {.host = VIEW("site"), .fields = FIELDS_ON(items)};
    request.target = view_of(line);
    request.method_name = view_split(&request.target, ' ');
    request.method = method_of(request.method_name);
    for (struct view rest = view_of(field); rest.len > 0;) {
        struct view value = view_split(&rest, '\n'), name = view_split(&value, ':');
        assert_true(fields_add(&request.fields, name, value));
    }
    struct buffer text = {0};
    struct purge_order order;
    if (dialects_read(&request, false, VIEW("shop"), &order, &text))
        buffer_add(out, VIEW("refused"));
    else
        buffer_printf(out, "%s%s %.*s%.*s", order.soft ? "soft " : "",
                      order.kind == PURGE_EVERYTHING ? "all" : purge_selectors[order.kind],
                      VIEW_ARGS(order.text), VIEW_ARGS(order.origin));
    buffer_free(&text);
}

static void an_expression_is_a_prefix_or_tags_or_else_refused(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"PURGE /a?b=*", "", "url http://site/a?b=*"},
        {"PURGE /a.*", "X-Purge-Method: default", "url http://site/a.*"},
        {"PURGE /a.b/.*", "", "prefix http://site/a.b/"},
        {"PURGE /a", REGEX, "prefix http://site/a"},
        {"PURGE /a\\?b\\.(.*)$", REGEX, "prefix http://site/a?b."},
        {"PURGE /a$", REGEX, "url http://site/a"},
        {"PURGE /.*\\.png", REGEX, "refused"},
        {"PURGE /a/?.*", REGEX, "refused"},
        {"PURGE /\\d.*", "", "refused"},
        {"PURGE /a\\", REGEX, "refused"},
        {"PURGE /a", "X-Purge-Method: tags", "refused"},
        {"GET /purge/*", "Cache-Tags: a", "prefix http://site/"},
        {"BAN /a", "", "refused"},
        {"PURGE /a", "Surrogate-Key:", "refused"},
        {"BAN /", "Cache-Tags: a:1|b  c", "tag a:1\nb\nc\nshop"},
        {"BAN /", "Cache-Tags: node:.*", "refused"},
        {"PURGE /", "Surrogate-Key: .*\nFastly-Soft-Purge: 1", "soft tag .*\nshop"},
        {"PURGE /", MAGENTO "((^|,)a\\-1(,|$))|(^|,)b(,|$)", "tag a-1\nb\nshop"},
        {"PURGE /", MAGENTO ".*", "all shop"},
        {"PURGE /", MAGENTO "((^|,)a.*(,|$))", "refused"},
        {"PURGE /", MAGENTO "((^|,)a(,|$))|", "refused"},
        {"PURGE /", MAGENTO "((^|,)(,|$))", "refused"},
        {"PURGEKEYS /", "xkey-softpurge: a,b", "soft tag a\nb\nshop"},
        {"PURGEKEYS /", "xkey-softpurge: a\nxkey-purge: b", "tag a\nb\nshop"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buffer read = {0};
        describe(&read, cases[i][0], cases[i][1]);
        assert_string_equal(buffer_text(&read), cases[i][2]);
        buffer_free(&read);
    }
}

static void a_list_of_tags_has_a_limit(void **state)
{
    (void)state;
    struct buffer field = {0}, read = {0};
    buffer_add(&field, VIEW("Surrogate-Key:"));
    for (int i = 0; i < PURGE_TAGS_MAX; i++)
        buffer_printf(&field, " %d", i);
    describe(&read, "PURGE /", buffer_text(&field));
    assert_lacks(read, "refused");
    buffer_add(&field, VIEW(" more"));
    describe(&read, "PURGE /", buffer_text(&field));
    assert_has(read, "refused");
    buffer_free(&field);
    buffer_free(&read);
}

static void a_set_finds_each_of_its_tags_and_no_other(void **state)
{
    (void)state;
    struct buffer lines = {0}, set = {0}, head = {0};
    for (int tag = 300; tag > 0; tag -= 3)
        buffer_printf(&lines, "%d\n", tag);
    tags_add_set(&set, buffer_view(&lines));
    for (int tag = 1; tag <= 302; tag++) {
        buffer_clear(&head);
        buffer_printf(&head, "xkey: other %d\r\n", tag);
        assert_int_equal(tags_include(buffer_view(&head), (struct view_list){0}, buffer_view(&set)),
                         tag % 3 == 0);
    }
    buffer_free(&lines);
    buffer_free(&set);
    buffer_free(&head);
}

static void a_list_of_tags_reaches_a_fetch_under_way(void **state)
{
    (void)state;
    start(ALLOWED "tag_headers = X-Mine");
    struct caller *caller = ask("GET /a", "");
    assert_int_equal(ask("BAN /", "Cache-Tags: sport news")->status, 200);
    respond(200, FRESH "\nX-Mine: news", "body");
    assert_reply(caller, 200, "fwd=uri-miss; detail=purged", "body");
    assert_lacks(caller->head, "X-Mine");
}

static void a_link_on_a_page_does_not_purge(void **state)
{
    (void)state;
    start(ALLOWED);
    assert_int_equal(ask("GET /purge/a", "Sec-Fetch-Site: none")->status, 200);
    assert_int_equal(fetch_count(), 0);
    ask("GET /purge/a", "Sec-Fetch-Site: cross-site");
    assert_int_equal(fetch_count(), 1);
}

static void ignore(void *context)
{
    (void)context;
}

static struct purge_ticket *hand_in(const char *address, uint16_t origin)
{
    static struct letter wake = {.deliver = ignore};
    struct proxy *proxy = running_proxy();
    struct purge_sender sender = {
        .origin = origin, .mailbox = proxy->workers[0]->loop.mailbox, .wake = &wake};
    snprintf(sender.address.text, sizeof sender.address.text, "%s", address);
    struct purge_order order = {.kind = PURGE_TAG, .text = VIEW("news")};
    return purge_intake_add(proxy->purge_intake, &order, &sender);
}

/* Whether it was taken. Its sender leaves at once. */
static bool is_taken(const char *address, uint16_t origin)
{
    struct purge_ticket *ticket = hand_in(address, origin);
    const struct synthetic *answer = purge_ticket_answer(ticket);
    assert_true(!answer || answer->status == 429);
    purge_ticket_release(ticket);
    return !answer;
}

static void one_purger_neither_crowds_out_nor_delays_another(void **state)
{
    (void)state;
    start("");
    for (int i = 0; i < PURGES_OF_PURGER_MAX; i++)
        assert_true(is_taken("10.0.0.1", 0));
    assert_false(is_taken("10.0.0.1", 0));
    struct purge_ticket *other = hand_in("10.0.0.2", 0);
    while (!purge_ticket_answer(other))
        event_base_loop(running_proxy()->control, EVLOOP_NONBLOCK | EVLOOP_ONCE);
    assert_int_equal(purge_ticket_answer(other)->status, 200);
    purge_ticket_release(other);
    assert_in_range(running_proxy()->purges, 1, 3);

    proxy_quiesce(running_proxy());
    assert_int_equal(running_proxy()->purges, PURGES_OF_PURGER_MAX + 1);
}

static void one_origins_purgers_do_not_crowd_out_anothers(void **state)
{
    (void)state;
    start("");
    for (int i = 0; i <= PURGERS_OF_ORIGIN_MAX; i++) {
        char address[32];
        snprintf(address, sizeof address, "10.0.0.%d", i);
        assert_int_equal(is_taken(address, 0), i < PURGERS_OF_ORIGIN_MAX);
    }
    assert_true(is_taken("10.0.1.1", 1));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_expression_is_a_prefix_or_tags_or_else_refused),
        cmocka_unit_test(a_list_of_tags_has_a_limit),
        cmocka_unit_test(a_set_finds_each_of_its_tags_and_no_other),
        PROXY_TEST(a_list_of_tags_reaches_a_fetch_under_way),
        PROXY_TEST(a_link_on_a_page_does_not_purge),
        PROXY_TEST(one_purger_neither_crowds_out_nor_delays_another),
        PROXY_TEST(one_origins_purgers_do_not_crowd_out_anothers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
