/* What rules do to requests, and that what they shape stays apart in the store. */
#include <stdio.h>

#include "fixture.h"

#define KEYED "[rule keyed]\nkeep_cookies = currency\nkey_cookies = currency\n"
#define BETA "[rule beta]\nheader = X-Beta: *\nset_request_header = X-Site: beta\n"
#define BEHIND_PROXY "[server]\ntrusted_proxies = 0.0.0.0/0\n"

static struct caller *get(const char *target, const char *fields)
{
    char line[256];
    snprintf(line, sizeof line, "GET %s", target);
    return ask(line, fields);
}

static void assert_fetched(const char *fields, const char *reply_fields, const char *body)
{
    size_t before = fetch_count();
    struct caller *caller = ask("GET /a", fields);
    assert_int_equal(fetch_count(), before + 1);
    respond(200, reply_fields, body);
    assert_string_equal(buffer_text(&caller->body), body);
}

static void assert_hit(const char *fields, const char *body)
{
    struct caller *caller = ask("GET /a", fields);
    assert_has(caller->head, "; hit");
    assert_string_equal(buffer_text(&caller->body), body);
}

static void assert_sent(const char *target, const char *sent)
{
    char line[256];
    snprintf(line, sizeof line, "GET site%s\r\n", sent);
    EXPECT(get(target, "")->status == 0, target);
    assert_has(last_fetch()->request, line);
}

static void no_spelling_dodges_a_rule(void **state)
{
    (void)state;
    static const char *const caught[] = {"/admin/x", "//admin/x", "/a/../admin/x", "/%61dmin/x",
                                         "/a/%2e%2E/admin/"};
    static const char *const doubtful[] = {"/admin%2Fx",     "/a/..%2fadmin/x", "/admin\\x",
                                           "/a/..;/admin/x", "/admin;a/x",      "/admin%2F..%2Fa"};
    start("[rule closed]\npaths = /admin/*\nrespond = 403");
    for (size_t i = 0; i < COUNT_OF(caught); i++)
        EXPECT(get(caught[i], "")->status == 403, caught[i]);
    for (size_t i = 0; i < COUNT_OF(doubtful); i++)
        EXPECT(get(doubtful[i], "")->status == 400, doubtful[i]);
    assert_has(get("/a%2F%5C;%00", "")->head, "rule-limit");
    assert_int_equal(fetch_count(), 0);
    assert_sent("/admin/../x?a/../b", "/x?a/../b");
    assert_sent("/b/../admin//../y", "/y");
}

static void a_path_that_no_rule_could_apply_to_is_sent_as_it_is(void **state)
{
    (void)state;
    start("[rule closed]\npaths = /admin/*\nrespond = 403");
    assert_sent("/a//b/../%63%2Fd;e", "/a//b/../%63%2Fd;e");
}

static void no_spelling_leaves_a_rewritten_prefix(void **state)
{
    (void)state;
    static const char *const refused[] = {"/as:sets/..%2Fkey", "/as:sets/a/..%5C..%5Ckey",
                                          "/as:sets/..;/key", "/as:sets/%252e%252e/key"};
    start("[rule assets]\nrewrite_prefix = /as:sets/ /site/public/");
    assert_sent("/as:sets/a%2Bb%2fc?d", "/site/public/a%2Bb%2Fc?d");
    assert_sent("//%61s%3Asets/x/../y", "/site/public/y");
    assert_sent("/as:sets/../key", "/key");
    for (size_t i = 0; i < COUNT_OF(refused); i++)
        EXPECT(get(refused[i], "")->status == 400, refused[i]);
}

static void a_redirect_stays_on_its_site_and_a_clients_text_stays_text(void **state)
{
    (void)state;
    start("[rule moved]\nrespond = 308 /${path}${query}\n"
          "set_response_header = Link: <${scheme}://${host}${path}?${query}>");
    struct caller *caller = get("//other.test/\\%0d%0a?a=<\"${host}>", "");
    assert_int_equal(caller->status, 308);
    assert_has(caller->head, "Location: /other.test/%5C%0D%0A?a=%3C%22${host}%3E\r\n");
    assert_has(caller->head, "Link: <http://site/other.test/%5C%0D%0A?a=%3C%22${host}%3E>\r\n");
}

static void a_pass_keeps_its_cookies_and_is_never_stored_or_shared(void **state)
{
    (void)state;
    start("[type default]\nignore_cookies = *\n[rule open]\npaths = /open\ncache = lookup\n"
          "[rule in]\ncookies = session\ncache = pass");
    store("/a", FRESH, "anonymous");
    assert_fetched("Cookie: a=1; session=s", FRESH, "own");
    assert_has(last_fetch()->request, "Cookie: a=1; session=s\r\n");
    assert_hit("", "anonymous");

    ask("POST /b", "Cookie: session=s");
    respond(200, FRESH "\nContent-Location: /b", "own");
    get("/b", "Cookie: session=s");
    get("/b", "");
    assert_int_equal(fetch_count(), 5);
    store("/open", FRESH, "open");
    assert_int_equal(get("/open", "Cookie: session=s")->status, 200);
}

static void keyed_cookies_are_cached_apart_and_others_dropped(void **state)
{
    (void)state;
    start(KEYED "[type default]\nvalid_for = 1m\nignore_cookies = *");
    assert_fetched("Cookie: _ga=1; currency=eur", "Vary: Cookie", "eur");
    assert_has(last_fetch()->request, "Cookie: currency=eur\r\n");
    assert_fetched("Cookie: _ga=1", "Vary: Cookie", "none");
    assert_lacks(last_fetch()->request, "Cookie");
    assert_fetched("Cookie: currency=eur\nCookie: currency=usd", "", "both");
    for (int i = 0; i < 200; i++) { /* until the workers have their own copies */
        assert_hit("Cookie: currency=eur; _ga=2", "eur");
        assert_hit("", "none");
    }
    assert_hit("Cookie: currency=eur\nConnection: cookie", "none");

    reload(KEYED "[rule none]\nkeep_cookies = none");
    assert_fetched("Cookie: currency=eur", FRESH, "dropped");
    assert_lacks(last_fetch()->request, "Cookie");
}

static void a_keyed_field_counts_in_every_spelling_that_reaches_the_origin(void **state)
{
    (void)state;
    start("[rule keyed]\nkey_headers = X-Tenant");
    assert_fetched("X_Tenant: a", FRESH, "underscore");
    assert_fetched("X-Tenant: a\nConnection: x-tenant", FRESH, "none");
    assert_fetched("X-Tenant: a", FRESH, "a");
    assert_hit("", "none");
    assert_hit("x-tenant: a", "a");
}

static void only_requests_of_one_shape_share_a_fetch_or_a_hot_copy(void **state)
{
    (void)state;
    start(BETA);
    struct caller *plain = get("/a", ""), *beta = get("/a", "X-Beta: 1");
    struct caller *second = get("/a", "X-Beta: 2");
    assert_int_equal(fetch_count(), 2);
    assert_has(last_fetch()->request, "X-Site: beta\r\n");
    respond(200, FRESH, "beta");
    respond_to(fetch_at(0), 200, FRESH, "plain");
    assert_string_equal(buffer_text(&plain->body), "plain");
    assert_string_equal(buffer_text(&beta->body), "beta");
    assert_string_equal(buffer_text(&second->body), "beta");
    for (int i = 0; i < 200; i++)
        assert_hit("", "plain");
    assert_hit("X-Beta: 3", "beta");
    assert_hit("X-Beta: 3", "beta");
}

static void one_shapes_private_response_does_not_stop_anothers_collapsing(void **state)
{
    (void)state;
    start(BETA);
    assert_fetched("X-Beta: 1", "Cache-Control: private", "beta");
    get("/a", "");
    get("/a", "");
    assert_int_equal(fetch_count(), 2);
    get("/a", "X-Beta: 1");
    get("/a", "X-Beta: 1");
    assert_int_equal(fetch_count(), 4);
}

static void a_purge_or_an_unsafe_method_reaches_every_shape(void **state)
{
    (void)state;
    start(BETA "rewrite_prefix = / /beta/");
    for (int round = 0; round < 3; round++) {
        assert_fetched("", FRESH, "plain");
        assert_fetched("X-Beta: 1", FRESH, "beta");
        if (round == 0) {
            assert_int_equal(purge(PURGE_URL, "http://site/a", false), 2);
        } else {
            ask("DELETE /a", "");
            respond(204, "", "");
        }
    }
}

static void a_reload_that_changes_a_rule_leaves_its_responses_behind(void **state)
{
    (void)state;
    start(BETA);
    assert_fetched("X-Beta: 1", FRESH, "beta");
    reload("[rule other]\npaths = /other\ncache = pass\n" BETA);
    assert_hit("X-Beta: 1", "beta");
    reload(BETA "set_request_header = X-More: 1");
    assert_fetched("X-Beta: 1", FRESH, "more");
    reload("");
    assert_fetched("X-Beta: 1", FRESH, "plain");
}

static void a_refresh_without_its_client_has_the_same_shape(void **state)
{
    (void)state;
    const char *fields = "X-Beta: 1\nX-Tenant: t\nCookie: currency=eur; _ga=1";
    start(KEYED BETA "key_headers = X-Tenant\nset_request_header = X-Real-IP: ${client_address}\n"
                     "[type default]\nvalidation = rpr");
    assert_fetched(fields, FRESH, "old");
    advance(30);
    assert_hit(fields, "old");
    advance(29.9);
    assert_int_equal(fetch_count(), 2);
    assert_has(last_fetch()->request, "Cookie: currency=eur\r\nX-Tenant: t\r\n");
    assert_has(last_fetch()->request, "X-Site: beta\r\n");
    assert_lacks(last_fetch()->request, "X-Real-IP");
    respond(200, FRESH, "new");
    assert_hit(fields, "new");
    assert_fetched("", FRESH, "plain");
}

static void variables_are_filled_for_each_client_and_not_stored(void **state)
{
    (void)state;
    start("set_request_header = X-Real-IP: ${client_address}\n" BEHIND_PROXY
          "[type default]\nquery_drop = utm\nset_request_header = X-Url: ${path}${query}\n"
          "[rule office]\naddresses = 10.0.0.0/8\nremove_response_header = x-amz-* content-*\n"
          "set_response_header = X-You: ${client_address}");
    struct caller *office = get("/a?utm=1", "X-Forwarded-For: 10.0.0.1\nX_Real_IP: forged");
    assert_has(last_fetch()->request, "X-Real-IP: 10.0.0.1\r\nX-Url: /a\r\n");
    assert_lacks(last_fetch()->request, "forged");
    respond(200, FRESH "\nX-Amz-Id: 1\nContent-Encoding: gzip", "a");
    assert_has(office->head, "X-You: 10.0.0.1\r\n");
    assert_has(office->head, "Content-Encoding");
    assert_lacks(office->head, "X-Amz-Id");
    struct caller *visitor = get("/a", "X-Forwarded-For: 192.0.2.1");
    assert_has(visitor->head, "X-Amz-Id");
    assert_lacks(visitor->head, "X-You");
}

static void a_response_that_varies_on_the_clients_address_is_not_stored(void **state)
{
    (void)state;
    start("set_request_header = X-Real-IP: ${client_address}");
    assert_fetched("", FRESH "\nVary: x-real-ip", "one");
    assert_fetched("", FRESH, "two");
}

static void a_rate_limit_is_shared_by_workers_and_outlasts_a_reload(void **state)
{
    (void)state;
    const char *config = BEHIND_PROXY "[rule few]\nrate_limit = 1/m\nrate_burst = 2\nrespond = 204";
    start(config);
    assert_int_equal(get("/a", "")->status, 204);
    assert_int_equal(get("/b", "")->status, 204);
    reload(config);
    advance(20.5);
    struct caller *third = get("/a", "");
    assert_int_equal(third->status, 429);
    assert_has(third->head, "Retry-After: 40\r\n");
    assert_int_equal(get("/a", "X-Forwarded-For: 192.0.2.1")->status, 204);
    advance(40);
    assert_int_equal(get("/a", "")->status, 204);
}

static void purges_and_acme_challenges_are_not_sent_to_https(void **state)
{
    (void)state;
    start("redirect_to_https = yes");
    assert_int_equal(get("/.well-known/acme-challenge/../../a", "")->status, 301);
    get("/.well-known/acme-challenge/token", "");
    ask("PURGE /a", "");
    assert_int_equal(fetch_count(), 2);
}

static void a_path_that_goes_to_another_origin_is_sent_to_https_with_its_site(void **state)
{
    (void)state;
    start("redirect_to_https = yes\n[origin api]\nurl = http://127.0.0.1:9\nhosts = off\n"
          "[rule api]\npaths = /api/*\norigin = api");
    assert_int_equal(get("/api/a", "")->status, 301);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        PROXY_TEST(no_spelling_dodges_a_rule),
        PROXY_TEST(a_path_that_no_rule_could_apply_to_is_sent_as_it_is),
        PROXY_TEST(no_spelling_leaves_a_rewritten_prefix),
        PROXY_TEST(a_redirect_stays_on_its_site_and_a_clients_text_stays_text),
        PROXY_TEST(a_pass_keeps_its_cookies_and_is_never_stored_or_shared),
        PROXY_TEST(keyed_cookies_are_cached_apart_and_others_dropped),
        PROXY_TEST(a_keyed_field_counts_in_every_spelling_that_reaches_the_origin),
        PROXY_TEST(only_requests_of_one_shape_share_a_fetch_or_a_hot_copy),
        PROXY_TEST(one_shapes_private_response_does_not_stop_anothers_collapsing),
        PROXY_TEST(a_purge_or_an_unsafe_method_reaches_every_shape),
        PROXY_TEST(a_reload_that_changes_a_rule_leaves_its_responses_behind),
        PROXY_TEST(a_refresh_without_its_client_has_the_same_shape),
        PROXY_TEST(variables_are_filled_for_each_client_and_not_stored),
        PROXY_TEST(a_response_that_varies_on_the_clients_address_is_not_stored),
        PROXY_TEST(a_rate_limit_is_shared_by_workers_and_outlasts_a_reload),
        PROXY_TEST(purges_and_acme_challenges_are_not_sent_to_https),
        PROXY_TEST(a_path_that_goes_to_another_origin_is_sent_to_https_with_its_site),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
