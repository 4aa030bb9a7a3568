#include "messages.h"

#include "http/url.h"

static void a_url_splits_into_host_and_target(void **state)
{
    (void)state;
    struct url url;
    assert_true(url_parse(VIEW("HTTPS://[::1]:8443?q#f"), &url) && url.secure);
    assert_true(view_equals(url.host, VIEW("[::1]:8443")) && view_equals(url.target, VIEW("?q")));
    static const char *const bad[] = {"ftp://a/", "http:/a", "http:///a", "http://u@a/", "/a", ""};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        EXPECT(!url_parse(view_of(bad[i]), &url), bad[i]);
}

static void a_host_is_a_name_or_an_address_with_a_port(void **state)
{
    (void)state;
    static const char *const good[] = {"a", "a_b.example.", "10.0.0.1:65535", "[::1]", "a:"};
    static const char *const bad[] = {"",    ":80",  "a:65536", "a:8x", "a:1:2",  "a b",
                                      "a/b", "[::1", "[a.b]",   "::1",  "[::1]x", "a,b"};
    for (size_t i = 0; i < COUNT_OF(good); i++)
        EXPECT(url_host_is_valid(view_of(good[i])), good[i]);
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        EXPECT(!url_host_is_valid(view_of(bad[i])), bad[i]);
}

static void only_the_schemes_own_port_is_dropped(void **state)
{
    (void)state;
    static const char *const rows[][3] = {{"A.Example:80", "a.example", "a.example:80"},
                                          {"[::A]:443", "[::a]:443", "[::a]"},
                                          {"a:8080", "a:8080", "a:8080"},
                                          {"a80", "a80", "a80"},
                                          {"a:", "a", "a"}};
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        for (int secure = 0; secure <= 1; secure++) {
            struct buffer host = {0};
            url_add_host(&host, view_of(rows[i][0]), secure);
            assert_holds(&host, rows[i][1 + secure]);
        }
    }
}

/* The examples of RFC 3986 §5.4. */
static void references_resolve_against_their_base(void **state)
{
    (void)state;
    static const char *const rows[][2] = {
        {"g:h", "g:h"},
        {"g", "http://a/b/c/g"},
        {"./g/", "http://a/b/c/g/"},
        {"/g", "http://a/g"},
        {"//g", "http://g/"},
        {"?y", "http://a/b/c/d;p?y"},
        {"g?y/../x#s", "http://a/b/c/g?y/../x"},
        {"", "http://a/b/c/d;p?q"},
        {".", "http://a/b/c/"},
        {"..", "http://a/b/"},
        {"../../../g", "http://a/g"},
        {"/./g", "http://a/g"},
        {"..g", "http://a/b/c/..g"},
        {"g;x=1/../y", "http://a/b/c/y"},
        {"HTTPS://h/x/../y", "https://h/y"},
    };
    const struct url base = {.host = VIEW("a"), .target = VIEW("/b/c/d;p?q")};
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        struct buffer url = {0};
        url_resolve(&url, &base, view_of(rows[i][0]));
        assert_holds(&url, rows[i][1]);
    }
}

static void escapes_are_decoded_once(void **state)
{
    (void)state;
    struct buffer text = {0};
    assert_false(url_decode(&text, VIEW("%4")) || url_decode(&text, VIEW("%g0")));
    assert_true(url_decode(&text, VIEW("a+%2541%2f")));
    assert_holds(&text, "a+%41/");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_url_splits_into_host_and_target),
        cmocka_unit_test(a_host_is_a_name_or_an_address_with_a_port),
        cmocka_unit_test(only_the_schemes_own_port_is_dropped),
        cmocka_unit_test(references_resolve_against_their_base),
        cmocka_unit_test(escapes_are_decoded_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
