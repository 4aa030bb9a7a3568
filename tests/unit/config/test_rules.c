#include "load.h"

#include "config/rule.h"
#include "http/url.h"

struct asking {
    const char *url;
    const char *method;
    const char *fields; /* a block */
    const char *address;
};

static void add_name(void *names, const struct rule_config *rule)
{
    buffer_printf(names, "%s%s", ((struct buffer *)names)->len > 0 ? " " : "", rule->name);
}

/* A rule that ran out of work ends the list, with "!". The index must agree with trying each. */
static void assert_matches(const struct config *config, struct asking asking, const char *expected)
{
    struct url url;
    struct field items[8];
    struct fields fields = FIELDS_ON(items);
    struct network client;
    assert_true(url_parse(view_of(asking.url ? asking.url : "http://a.example/"), &url));
    assert_true(block_parse(view_of(asking.fields), &fields));
    assert_null(parse_network(view_of(asking.address ? asking.address : "192.0.2.1"), &client));
    struct view path = view_split(&url.target, '?');
    struct rule_subject subject = {url.host,   path,
                                   url.target, view_of(asking.method ? asking.method : "GET"),
                                   &fields,    &client.address,
                                   url.secure};
    struct buffer indexed = {0}, each = {0};
    const struct rule_config *stopped = config_match_rules(config, &subject, add_name, &indexed);
    for (size_t i = 0; i < config->rule_count && &config->rules[i] != stopped; i++) {
        const char *key;
        if (rule_test(&config->rules[i], &subject, &key) == MATCH_YES)
            add_name(&each, &config->rules[i]);
    }
    assert_string_equal(buffer_text(&indexed), buffer_text(&each));
    if (stopped)
        buffer_printf(&indexed, "%s!", stopped->name);
    assert_string_equal(buffer_text(&indexed), expected);
    buffer_free(&indexed);
    buffer_free(&each);
}

static void each_matcher_and_its_twin_divide_requests_between_them(void **state)
{
    (void)state;
    static const struct {
        const char *line;
        struct asking yes, no;
    } cases[] = {
        {"hosts = A.example, b.example",
         {.url = "http://b.example.:81/"},
         {.url = "http://ab.example/"}},
        {"hosts = *.example:81", {.url = "http://a.b.example:81/"}, {.url = "http://a.example/"}},
        {"hosts = ~^IMG\\d{1,2}\\.", {.url = "http://img12.a/"}, {.url = "http://img123.a/"}},
        {"paths = /a/* *.php", {.url = "http://a/x.php?y"}, {.url = "http://a/A/x?.php"}},
        {"paths = /%7euser/%c3%a9*",
         {.url = "http://a/~user/%C3%A9t"},
         {.url = "http://a/~user/e"}},
        {"paths = */%61/*", {.url = "http://a/x/a/y"}, {.url = "http://a/x/b/y"}},
        {"paths = /a*b*c **z", {.url = "http://a/a/b/c"}, {.url = "http://a/a/c/b"}},
        {"paths = ~^/v\\d+/", {.url = "http://a/v12/x"}, {.url = "http://a/x/v12/"}},
        {"methods = PUT, POST", {.method = "POST"}, {.method = "POSTS"}},
        {"query = preview", {.url = "http://a/?x=1&%70review"}, {.url = "http://a/?x=preview"}},
        {"query = q=a%20b*", {.url = "http://a/?q=z&q=a+b%"}, {.url = "http://a/?q=a%2Bb"}},
        {"query = q=", {.url = "http://a/?q="}, {.url = "http://a/?q=1"}},
        {"query = id=~^\\d+$", {.url = "http://a/?id=%31"}, {.url = "http://a/?id=1%0A"}},
        {"query = *", {.url = "http://a/?x"}, {.url = "http://a/?&"}},
        {"cookies = session_*",
         {.fields = "Cookie: a=1\r\ncookie: b=2;session_x=3\r\n"},
         {.fields = "Cookie: a=session_x; Session_x=1\r\n"}},
        {"cookies = lang=en*",
         {.fields = "Cookie: lang=fr; lang = en-GB\r\n"},
         {.fields = "Cookie: lang=fr; x=en\r\n"}},
        {"cookies = ~([sS]ession|Token)$",
         {.fields = "Cookie: wikiToken=1\r\n"},
         {.fields = "Cookie: a=Token\r\n"}},
        {"header = User-Agent: *bot*",
         {.fields = "user-agent: x\r\nUser-Agent: A Bot/1\r\n"},
         {.fields = "Referer: bot\r\n"}},
        {"header = X-A", {.fields = "X-A: \r\n"}, {.fields = "X-AB: 1\r\n"}},
        {"header = X-A", {.fields = "x_a: 1\r\n"}, {.fields = "X.A: 1\r\n"}},
        {"header = X-A: ~^a b$", {.fields = "X-A: a b\r\n"}, {.fields = "X-A: A b\r\n"}},
        {"addresses = 10.0.0.0/8 ::1", {.address = "10.1.2.3"}, {.address = "11.1.2.3"}},
        {"scheme = https", {.url = "https://a/"}, {.url = "http://a/"}},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[400];
        snprintf(text, sizeof text,
                 ORIGIN "[rule is]\n%s\ncache = pass\n[rule is-not]\nnot_%s\ncache = pass\n",
                 cases[i].line, cases[i].line);
        struct config *config = load(text);
        assert_matches(config, cases[i].yes, "is");
        assert_matches(config, cases[i].no, "is-not");
        config_free(config);
    }
}

static void header_lines_are_alternatives_for_one_field_and_all_fields_count(void **state)
{
    (void)state;
    struct config *config =
        load(ORIGIN "[rule all]\nheader = A: 1\nheader = B\nheader = a: 2\n"
                    "cache = pass\n"
                    "[rule none]\nnot_header = A\nnot_header = B\ncache = pass\n");
    assert_matches(config, (struct asking){.fields = "A: 2\r\nB: x\r\n"}, "all");
    assert_matches(config, (struct asking){.fields = "A: 3\r\nB: x\r\n"}, "");
    assert_matches(config, (struct asking){.fields = "A: 1\r\n"}, "");
    assert_matches(config, (struct asking){.fields = "C: 1\r\n"}, "none");
    config_free(config);
}

static void rules_come_once_and_in_order_among_those_of_other_hosts(void **state)
{
    (void)state;
    static const char *const hosts[] = {
        "*.example", "*",           "a.b.example *.b.example a.b.example:81",
        "a.*",       "*.b.example", "a.b.example:82"};
    struct buffer text = {0};
    buffer_add(&text, VIEW(ORIGIN));
    for (size_t i = 0; i < 600; i++) {
        buffer_printf(&text, "[rule s%zu]\nhosts = s%zu.test *.s%zu.test\ncache = pass\n", i, i, i);
        if (i % 100 == 0)
            buffer_printf(&text, "[rule r%zu]\nhosts = %s\ncache = pass\n", i / 100,
                          hosts[i / 100]);
    }
    struct config *config = load(buffer_text(&text));
    assert_matches(config, (struct asking){.url = "http://a.b.example:81/"}, "r0 r1 r2 r3 r4");
    assert_matches(config, (struct asking){.url = "http://b.example/"}, "r0 r1");
    assert_matches(config, (struct asking){.url = "http://x.y.s7.test/"}, "s7 r1");
    assert_matches(config, (struct asking){.url = "http://s599.test/"}, "r1 s599");
    config_free(config);
    buffer_free(&text);
}

static void an_expression_that_runs_out_of_work_is_not_taken_for_a_mismatch(void **state)
{
    (void)state;
    struct config *config =
        load(ORIGIN "[rule nested]\nnot_paths = ~^/(a+)+$\nrespond = 403\n"
                    "[rule square]\nheader = X: ~[a-z]+[a-z]+\\d\ncache = pass\n");
    assert_matches(config, (struct asking){.url = "http://a/aaaa"}, "");
    assert_matches(config,
                   (struct asking){.url = "http://a/aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa!"},
                   "nested!");
    static char fields[30000] = "X: ";
    for (size_t i = 3; i < sizeof fields - 3; i++)
        fields[i] = i % 200 == 0 ? '-' : 'a';
    memcpy(fields + sizeof fields - 3, "\r\n", 3);
    assert_matches(config, (struct asking){.url = "http://a/a", .fields = fields}, "square!");
    config_free(config);
}

static void actions_are_read(void **state)
{
    (void)state;
    struct config *config = load(ORIGIN "[origin Bucket]\nurl = unix:/run/App.sock\nhosts = off\n"
                                        "[rule a]\nquery = x\norigin = BUCKET\nrewrite_prefix = "
                                        "/%61/ /b%2bc/\nkeep_cookies = none\n"
                                        "rate_limit = 120/m\n"
                                        "[rule b]\nmethods = GET\nrespond = 301 "
                                        "https://a${path}\nrate_burst = 3\nrate_limit = 20/10s\n");
    const struct rule_config *a = &config->rules[0], *b = &config->rules[1];
    assert_true(a->by_url_alone && !b->by_url_alone);
    assert_true(a->origin == 1 && b->origin == -1 && a->line == 6);
    assert_true(view_equals(a->rewrite_from, VIEW("/a/")) &&
                view_equals(a->rewrite_to, VIEW("/b%2Bc/")));
    assert_true(a->keep_cookies_set && a->keep_cookies.count == 0 && !b->keep_cookies_set);
    assert_true(a->rate_limit == 2 && a->rate_burst == 120 && b->rate_limit == 2 &&
                b->rate_burst == 3);
    assert_true(b->respond_status == 301 &&
                view_equals(b->respond_location, VIEW("https://a${path}")));
    assert_list(config->origins[1].urls, "unix:/run/App.sock");
    assert_int_equal(config_find_origin(config, VIEW("any.example")), 0);
    config_free(config);
}

static void a_mistaken_rule_is_refused_with_its_line(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"paths = /a", "F:3: [rule r] does nothing*"},
        {"origin = mian", "F:4: there is no [origin mian]; did you mean main?"},
        {"origin = http://b", "F:4: origin cannot be*name of an [origin]*"},
        {"cache = no", "F:4: *write pass or lookup"},
        {"rate_burst = 5", "F:4: rate_burst has no limit*"},
        {"rate_limit = 5", "F:4: *such as 5/s*"},
        {"rate_limit = 0/s", "F:4: *such as 5/s*"},
        {"body_file = /proc/self/comm", "F:4: body_file has no response*"},
        {"respond = 204\nbody_file = /proc/self/comm", "F:5: body_file cannot go with*"},
        {"respond = 200\nbody_file = /dev/null", "F:5: *an ordinary file*"},
        {"respond = 99", "F:4: *from 200 to 599*"},
        {"respond = 301", "F:4: *follow the status with a URL*"},
        {"respond = 301 shop.example", "F:4: *follow the status with a URL*"},
        {"respond = 403 Go away", "F:4: *give a body with body_file"},
        {"respond = 301 https://a$request_uri",
         "F:4: *$request_uri is not a variable; write ${path}${query}"},
        {"respond = 403\norigin = main", "F:5: origin has no effect beside respond*"},
        {"set_request_header = A: ${nope}", "F:4: *${nope} is not a variable; there are*"},
        {"rewrite_prefix = /a/* /b/", "F:4: *two prefixes*"},
        {"rewrite_prefix = /a/", "F:4: *two prefixes*"},
        {"rewrite_prefix = /a/ /b/%2e%2e/", "F:4: *dot segments*"},
        {"rewrite_prefix = /a/ /b/..;/", "F:4: *could read as*"},
        {"paths = /b/*\nrewrite_prefix = /a/ /b/", "F:5: rewrite_prefix starts none*"},
        {"paths = ~^/a(b", "F:4: *at offset 5: missing closing parenthesis"},
        {"paths = ~ ^/a", "F:4: *right after the ~*\nF:4: *start an expression with ~*"},
        {"paths = /a/../b", "F:4: *dot segments*"},
        {"paths = *//b", "F:4: *doubled slashes*"},
        {"paths = /a%2A", "F:4: *a literal*"},
        {"paths = /a?b=c", "F:4: *query = NAME=PATTERN"},
        {"methods = get", "F:4: *in capitals*"},
        {"cookies = a,b", "F:4: *with spaces"},
        {"cookies = ~Token=", "F:4: *names alone*"},
        {"header = Host: a", "F:4: *with hosts"},
        {"keep_cookies = none a", "F:4: *names alone, or none"},
        {"scheme = http\nnot_scheme = http\ncache = pass", "F:5: not_scheme leaves nothing*"},
        {"cache = pass\n[rule R]", "F:5: [rule r] is already on line 3*"},
        {"cache = pass\n[rule +s]", "F:5: there is no [rule s] above this line*"},
        {"cache = pass\n[rule +R]\ncache = lookup", "F:6: cache is already set on line 4*"},
        {"cache = pass\n[rule]", "F:5: the rule has no name*"},
        {"cache = pass\n[type default]\nbypass_cookies = a",
         "F:6: *[rule NAME] with cookies = NAMES and cache = pass"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char text[400];
        snprintf(text, sizeof text, ORIGIN "[rule r]\n%s\n", cases[i][0]);
        refused(text, cases[i][1]);
    }
}

static void an_unknown_variable_outside_a_rule_stays_text_with_a_warning(void **state)
{
    (void)state;
    struct config *config =
        load(ORIGIN "set_request_header = A: $remote_addr\nset_request_header = B: $5\n");
    assert_list(config->origins[0].request_edits.set, "A: $remote_addr|B: $5");
    assert_string_equal(strchr(config->warnings, ':'),
                        ":3: $remote_addr is not a variable; write ${client_address}\n");
    config_free(config);
}

static void statuses_are_listed_singly_or_by_class(void **state)
{
    (void)state;
    struct config *config =
        load(ORIGIN "[type default]\nvalid_for_status = 404, 503 10s\nvalid_for_status = 5xx 0\n");
    const struct cache_settings *cache = &config->types[0].cache;
    assert_true(find_status_lifetime(cache, 503)->seconds == 10);
    assert_true(find_status_lifetime(cache, 599)->seconds == 0);
    assert_null(find_status_lifetime(cache, 405));
    config_free(config);
    refused(ORIGIN "[type default]\nvalid_for_status = 404 410\n", "F:4: *and then a duration*");
    refused(ORIGIN "error_page = 200 a.html\n", "F:3: *from 400 to 599*");
    refused(ORIGIN "error_page = 502 503\n", "F:3: *and then a file*");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_matcher_and_its_twin_divide_requests_between_them),
        cmocka_unit_test(header_lines_are_alternatives_for_one_field_and_all_fields_count),
        cmocka_unit_test(rules_come_once_and_in_order_among_those_of_other_hosts),
        cmocka_unit_test(an_expression_that_runs_out_of_work_is_not_taken_for_a_mismatch),
        cmocka_unit_test(actions_are_read),
        cmocka_unit_test(a_mistaken_rule_is_refused_with_its_line),
        cmocka_unit_test(an_unknown_variable_outside_a_rule_stays_text_with_a_warning),
        cmocka_unit_test(statuses_are_listed_singly_or_by_class),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
