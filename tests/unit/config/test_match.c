#include "load.h"

static const char *origin_of(const struct config *config, const char *host)
{
    int index = config_find_origin(config, view_of(host));
    return index < 0 ? "none" : config->origins[index].name;
}

static void the_most_specific_host_wins(void **state)
{
    (void)state;
    struct config *config =
        load(ORIGIN "[origin wide]\nurl = http://a\nhosts = *.example\n"
                    "[origin narrow]\nurl = http://a\nhosts = *.shop.example\n"
                    "[origin exact]\nurl = http://a\nhosts = WWW.shop.example [::1]\n"
                    "[origin port]\nurl = http://a\nhosts = www.shop.example:81 *.test:81\n"
                    "[origin inner]\nurl = http://a\nhosts = img*.shop.example *p.example\n");
    static const char *const cases[][2] = {
        {"news.example", "wide"},
        {"shop.example", "inner"},
        {"img7.shop.example", "inner"},
        {"top.shop.example", "narrow"},
        {".example", "wide"},
        {"a.b.shop.example:82", "narrow"},
        {"www.shop.example", "exact"},
        {"www.shop.example.:82", "exact"},
        {"[::1]", "exact"},
        {"[::1]:8080", "exact"},
        {"www.shop.example:81", "port"},
        {"a.test:81", "port"},
        {"a.test", "main"},
        {"example", "main"},
        {"", "main"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_string_equal(origin_of(config, cases[i][0]), cases[i][1]);
    config_free(config);
}

static void a_host_that_no_origin_lists_has_none(void **state)
{
    (void)state;
    struct config *config = load(ORIGIN "hosts = shop.example\n");
    assert_string_equal(origin_of(config, "shop.example"), "main");
    assert_string_equal(origin_of(config, "myshop.example"), "none");
    config_free(config);
}

static const char types[] =
    ORIGIN "[type default]\n"
           "[type photos]\nhosts = shop.example\ncontent_types = image/* Video/MP4\n"
           "[type assets]\npaths = /img/* *.webp\n";

static void the_first_type_whose_matchers_all_fit_wins(void **state)
{
    (void)state;
    struct config *config = load(types);
    static const char *const cases[][4] = {
        {"shop.example:8080", "/img/a", "image/png", "photos"},
        {"shop.example", "/", "VIDEO/mp4 ; codecs=x", "photos"},
        {"other.example", "/img/a/b", "image/png", "assets"},
        {"shop.example", "/a/b.webp?v=1", "", "assets"},
        {"shop.example", "/a?b.webp", "text/html", "default"},
        {"shop.example", "/IMG/a", "text/html; a=image/png", "default"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        size_t index = config_find_type(config, view_of(cases[i][0]), view_of(cases[i][1]),
                                        view_of(cases[i][2]));
        assert_string_equal(config->types[index].name, cases[i][3]);
    }
    config_free(config);
}

static void before_the_fetch_types_with_content_types_are_passed_over(void **state)
{
    (void)state;
    struct config *config = load(types);
    assert_int_equal(config_find_request_type(config, VIEW("shop.example"), VIEW("/img/a")), 1);
    assert_int_equal(config_find_request_type(config, VIEW("shop.example"), VIEW("/")), 2);
    config_free(config);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_most_specific_host_wins),
        cmocka_unit_test(a_host_that_no_origin_lists_has_none),
        cmocka_unit_test(the_first_type_whose_matchers_all_fit_wins),
        cmocka_unit_test(before_the_fetch_types_with_content_types_are_passed_over),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
