#include "load.h"

#define TYPE ORIGIN "[type default]\n"
#define SERVER ORIGIN "[server]\n"

static void every_mistake_is_reported_with_its_line(void **state)
{
    (void)state;
    refused("memory = 1G\n" ORIGIN
            "just words\n= 1\n[cache]\n\nmemroy = 1G\nmemory = lots\n[sever]\nx = 1\n"
            "[admin] listen = off\n[server\n",
            "F:1: \"memory\" stands before any section; * [cache]\n"
            "F:4: the line is not a setting*\n"
            "F:5: the line is not a setting*\n"
            "F:8: unknown key \"memroy\" in [cache]; did you mean memory?\n"
            "F:9: memory cannot be \"lots\"; write a size*\n"
            "F:10: unknown section [sever]; did you mean [server]?\n"
            "F:12: text follows the closing bracket*\n"
            "F:13: the section has no closing bracket*");
}

static void one_mistake_causes_no_others(void **state)
{
    (void)state;
    refused("[origin a]\nulr = http://a\n", "F:2: *did you mean url?");
    refused("[orign a]\nurl = http://a\n", "F:1: *did you mean [origin]?");
    refused(TYPE "policy = fxed\nttl = 1s\n", "F:4: *write f-ttl, d-ttl, priced, staged or fixed");
    refused(ORIGIN "oops", "F:3: the line is not a setting*");
}

static void a_key_is_set_once_and_in_its_section(void **state)
{
    (void)state;
    refused(TYPE "min_ttl = 1s\n[type DEFAULT]\nmin_ttl = 2s\n", "F:6: *already set on line 4*");
    refused(SERVER "listen = off\nlisten = 127.0.0.1:1\n", "F:5: *already set on line 4*");
    refused(SERVER "memory = 1G\n", "F:4: *move it to [cache]");
}

static void wrong_values_say_what_would_be_right(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {SERVER "workers = 0", "*at least 1, or auto"},
        {SERVER "workers = 257", "*at most 256, or auto"},
        {SERVER "workers = 4294967297", "*smaller*"},
        {SERVER "listen = 80", "*IP address and a port*"},
        {SERVER "listen = 127.0.0.1:0", "*from 1 to 65535*"},
        {SERVER "listen = ,", "*give it a value*"},
        {SERVER "name = ; none", "*give it a value*"},
        {SERVER "name = \"edge", "*one pair of quotes*"},
        {SERVER "name = two words", "*one word*"},
        {SERVER "idle_timeout = 60", "*with its unit*"},
        {SERVER "idle_timeout = 0", "*at least 1ms"},
        {SERVER "proxy_protocol = maybe", "*yes or no"},
        {SERVER "access_log = /no/such/dir/log", "*No such file*"},
        {SERVER "access_log = yes", "*write a path*"},
        {SERVER "name =\u00A0edge", "*no-break space*"},
        {SERVER "name = a\x1b", "*control character*"},
        {ORIGIN "[cache]\nmemory = 512", "*at least 1M"},
        {ORIGIN "[cache]\nmax_object_size = 1G", "*at most 256M"},
        {ORIGIN "[cache]\nstate_dir = /dev/null", "*Not a directory*"},
        {ORIGIN "[admin]\ntoken_file = /tmp", "*Is a directory*"},
        {ORIGIN "[admin]\ntoken_file = /no/such/file", "*No such file*"},
        {ORIGIN "\nurl = 10.0.0.5:80", "*write http://*"},
        {ORIGIN "\nurl = http://user@a", "*write http://*"},
        {ORIGIN "\nurl = http://a:99999", "*write http://*"},
        {ORIGIN "\nurl = http://a/app", "*leave out the path*"},
        {ORIGIN "\nhosts = http://a", "*write hosts*"},
        {ORIGIN "\nhosts = a:443", "*default port*"},
        {ORIGIN "\nhealth_path = health", "*starts with /*"},
        {ORIGIN "\nset_request_header = X-A", "*write Name: value"},
        {ORIGIN "\nset_request_header = Host: a", "*host_header*"},
        {ORIGIN "\nset_response_header = content-length: 1", "*framing*"},
        {ORIGIN "\nremove_request_header = Transfer-Encoding", "*framing*"},
        {ORIGIN "[type a]\npaths = img/*", "*start a path*"},
        {ORIGIN "[type a]\npaths = /a?b", "*query*"},
        {ORIGIN "[type a]\npaths = /a, /b", "*not commas"},
        {ORIGIN "[type a]\npaths = /caf\xC3\xA9", "*\\xC3\\xA9\"; percent-encode*"},
        {ORIGIN "[type a]\ncontent_types = image", "*media types*"},
        {ORIGIN "\n[type a\"b]", "*cannot name a section*"},
        {ORIGIN "\n[type]", "*no name*"},
        {ORIGIN "\n[cache big]", "*takes no name*"},
        {TYPE "target_ohr = 0", "*at least*"},
        {TYPE "target_bhr = 100%", "*at most*"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char expected[100];
        snprintf(expected, sizeof expected, "F:4: %s", cases[i][1]);
        refused(cases[i][0], expected);
    }
}

static void keys_of_a_type_that_would_do_nothing_are_refused(void **state)
{
    (void)state;
    refused(TYPE "target_bhr = 50%\ntarget_ohr = 50%\n", "F:5: *two hit-ratio targets*");
    refused(TYPE "target_size = 1M\ntarget_normalized_size = 1s\n", "F:5: *two size targets*");
    refused(TYPE "policy = fixed\nttl = 1s\ntarget_size = 1M\n", "F:6: target_size has no effect*");
    refused(TYPE "policy = fixed\n", "F:4: policy = fixed has no timer*");
    refused(TYPE "ttl = 1s\nstages = 2\n", "F:4: ttl has no effect*\nF:5: stages has no effect*");
    refused(TYPE "policy = staged\ntarget_ohr = 50%\nttl = 1s\n", "F:6: ttl has no effect*");
    refused(TYPE "policy = fixed\nttl = 2s\nmax_ttl = 1s\n", "F:5: ttl lies outside*");
    refused(TYPE "min_ttl = 8d\n", "F:4: min_ttl is above max_ttl, which is 7d*");
    refused(TYPE "period_offset = 1s\n", "F:4: *validation = pr");
    refused(TYPE "override_origin = yes\n", "F:4: *set valid_for");
    refused(TYPE "paths = /a\n", "F:4: paths cannot narrow*");
    refused(TYPE "set_response_header = A: 1\nset_response_header = a: 2\n",
            "F:5: a is set twice*");
    refused(ORIGIN "[type a]\nquery_sort = yes\ncontent_types = image/*\n",
            "F:4: query_sort is needed before*");
    refused(ORIGIN "[type a]\n[type b]\npaths = /b\n", "F:4: [type b] can never match*");
}

static void listeners_and_certificates_must_fit_together(void **state)
{
    (void)state;
    refused(SERVER "listen_tls = 127.0.0.1:443\n", "F:4: listen_tls has no certificate*");
    refused(ORIGIN "[tls a]\nkey = /dev/null\n",
            "F:3: nothing listens for TLS*\nF:3: *has no certificate*");
    refused(SERVER "listen = off\n", "F:4: listen is off*");
    refused(SERVER "listen = 0.0.0.0:8081\n",
            "F:4: 0.0.0.0:8081 (listen) clashes with 127.0.0.1:8081*");
    refused(SERVER "listen = [::1]:1\nlisten = [::1]:1\n", "F:5: *clashes*");
    refused(SERVER "proxy_protocol = yes\n", "F:4: *trusted_proxies*");
    refused(SERVER "access_log_format = json\n", "F:4: *set access_log");
    refused(ORIGIN "[admin]\nlisten = 0.0.0.0:9\n", "F:4: *set token_file*");
    config_free(load(
        SERVER "listen = 0.0.0.0:80 [::]:80\n[admin]\nlisten = [::]:9\ntoken_file = /dev/null\n"));
}

static void origins_must_be_complete_and_distinct(void **state)
{
    (void)state;
    refused("", "F:1: there is no origin*");
    refused("\n[origin a]\n", "F:2: [origin a] has no url*");
    refused(ORIGIN "[origin b]\nurl = http://b\n",
            "F:3: neither [origin main] nor [origin b] has hosts*");
    refused(ORIGIN "hosts = *.a\n[origin b]\nurl = http://b\nhosts = b *.A\n",
            "F:6: [origin main] already takes *.a;*");
    refused(ORIGIN "sni = a\nhealth_interval = 1s\n", "F:3: sni has no effect*\nF:4: *health_path");
}

static void the_number_of_types_is_bounded(void **state)
{
    (void)state;
    struct buffer text = {0};
    buffer_printf(&text, ORIGIN);
    for (int i = 0; i < CONFIG_TYPES_MAX; i++)
        buffer_printf(&text, "[type t%d]\npaths = /%d\n", i, i);
    refused(buffer_text(&text), "F:241: too many [type] sections*");
    buffer_free(&text);
}

static void what_is_not_a_text_file_is_refused(void **state)
{
    (void)state;
    refused_with(VIEW(ORIGIN "; a\0b\n"), (struct config_source){0}, "F:3: *NUL byte*");
    static const char *const cases[][2] = {
        {"/tmp", "/tmp: cannot be read: Is a directory*"},
        {"/no/such/file", "/no/such/file: cannot be read: No such file*"},
        {"/dev/zero", "/dev/zero:1: *NUL byte*"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buffer errors = {0};
        assert_null(config_load(&(struct config_source){.path = cases[i][0]}, &errors));
        assert_true(view_matches(buffer_view(&errors), view_of(cases[i][1]), false));
        buffer_free(&errors);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_mistake_is_reported_with_its_line),
        cmocka_unit_test(one_mistake_causes_no_others),
        cmocka_unit_test(a_key_is_set_once_and_in_its_section),
        cmocka_unit_test(wrong_values_say_what_would_be_right),
        cmocka_unit_test(keys_of_a_type_that_would_do_nothing_are_refused),
        cmocka_unit_test(listeners_and_certificates_must_fit_together),
        cmocka_unit_test(origins_must_be_complete_and_distinct),
        cmocka_unit_test(the_number_of_types_is_bounded),
        cmocka_unit_test(what_is_not_a_text_file_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
