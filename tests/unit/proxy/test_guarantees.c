/* Targets, floors and caps under steady traffic, and through what disturbs it. */
#include <math.h>
#include <stdio.h>

#include "base/hash.h"
#include "fixture.h"

#define LASTING "Cache-Control: max-age=3600"
#define TARGET "[type default]\ntarget_ohr = 70%\n"
#define SMALL_CACHE "[cache]\nmemory = 4M\nprefer = requests\n"

enum {
    RATE = 40, /* ordinary requests a second */
    CATALOGUE = 400,
    BODY = 20 * 1000,
    LARGE = 600 * 1000
};

enum trouble_kind {
    NONE,
    ERRORS,
    REFUSALS,
    SILENCE,
    CROWD,
    BROKEN_URL,
    FLOOD
};

static uint64_t draws;

static const char *body_of(size_t size)
{
    static char text[LARGE + 1];
    if (!text[0])
        memset(text, 'x', LARGE);
    return text + LARGE - size;
}

static struct caller *ask_for(const char *directory, uint64_t number)
{
    char line[64];
    snprintf(line, sizeof line, "GET /%s/%ju", directory, (uintmax_t)number);
    return ask(line, "");
}

/* Returns whether it was a hit. */
static bool get(const char *directory, uint64_t number, size_t size, enum trouble_kind trouble)
{
    struct caller *caller = ask_for(directory, number);
    bool hit = caller->status != 0;
    if (!hit && trouble == ERRORS)
        respond(503, "", "down");
    else if (!hit && trouble == REFUSALS)
        send_end(last_fetch(), FETCH_UNREACHABLE);
    else if (!hit && trouble != SILENCE)
        respond(200, LASTING, body_of(size));
    buffer_free(&caller->body);
    return hit;
}

static void disturb(enum trouble_kind trouble)
{
    for (int i = 0; trouble == CROWD && i < 5; i++)
        get("crowd", 0, BODY, NONE);
    if (trouble == BROKEN_URL) {
        get("broken", 0, 0, ERRORS);
        ask(draws % 2 ? "POST /a" : "POST /b", "");
        respond(500, "", "");
    }
    /* More than all memory, and each byte of it earns more hits than most of the site's. */
    for (uint64_t i = 0; trouble == FLOOD && i < 2; i++)
        get("flood", hash_mix(~draws * 2 + i) % 500, BODY / 2, NONE);
}

/* Ordinary requests, with Zipf's popularity. Returns their hit ratio. */
static double traffic(int seconds, enum trouble_kind trouble)
{
    int hits = 0;
    for (int i = 0; i < seconds * RATE; i++) {
        double uniform = (double)(hash_mix(++draws) >> 11) / 0x1p53;
        hits += get("site", (uint64_t)pow(CATALOGUE, uniform), BODY, trouble);
        disturb(trouble);
        advance(1.0 / RATE);
    }
    return (double)hits / (seconds * RATE);
}

static void settle(const char *sections)
{
    draws = 0;
    start(sections);
    traffic(60, NONE);
}

static void answer_all_that_hang(void)
{
    for (size_t i = 0; i < fetch_count(); i++)
        if (!fetch_at(i)->ended && !fetch_at(i)->cancelled)
            respond_to(fetch_at(i), 200, LASTING, body_of(BODY));
}

static void check_outage(const char *sections, enum trouble_kind trouble)
{
    settle(sections);
    struct type_report before = report_on("default");
    traffic(20, trouble);
    assert_float_equal(traffic(10, trouble), 0.7, 0.1);
    assert_true(report_on("default").traffic.usage.objects > before.traffic.usage.objects * 3 / 4);
    answer_all_that_hang();
    assert_float_equal(report_on("default").status.ttl / before.status.ttl, 1, 0.5);
    traffic(15, NONE);
    assert_float_equal(traffic(15, NONE), 0.7, 0.07);
}

static void a_target_holds_through_503s(void **state)
{
    (void)state;
    check_outage(TARGET, ERRORS);
}

static void a_priced_target_holds_through_refused_connections(void **state)
{
    (void)state;
    check_outage(TARGET "policy = priced", REFUSALS);
}

static void a_target_holds_while_the_origin_hangs_and_when_it_answers_at_last(void **state)
{
    (void)state;
    check_outage(TARGET, SILENCE);
}

static void a_url_that_always_fails_and_passes_that_fail_do_not_stop_the_steering(void **state)
{
    (void)state;
    settle(TARGET);
    reload("[type default]\ntarget_ohr = 40%");
    traffic(20, BROKEN_URL);
    assert_float_equal(traffic(15, BROKEN_URL), 0.4, 0.07);
}

static void an_outage_outlasts_a_reload_and_ends_without_further_signs(void **state)
{
    (void)state;
    const char *sections = "[type default]\npolicy = fixed\nttl = 10s";
    start(sections);
    store("/a", LASTING, "body");
    get("site", 1, 0, ERRORS);
    get("site", 2, 0, ERRORS);
    reload(sections);
    advance(20);
    assert_int_equal(report_on("default").traffic.usage.objects, 1);
    advance(11);
    assert_int_equal(ask("GET /a", "")->status, 0);
}

static void a_crowd_on_one_url_does_not_pay_for_the_others(void **state)
{
    (void)state;
    settle(TARGET);
    assert_float_equal(traffic(30, CROWD), 0.7, 0.1);
    assert_int_equal(report_on("default").status.state, STATE_ABOVE_TARGET);
}

static void a_floor_keeps_what_its_timers_let_go_and_is_on_target(void **state)
{
    (void)state;
    settle("[type default]\nmin_ohr = 50%");
    assert_true(traffic(10, NONE) > 0.9);
    struct type_report report = report_on("default");
    assert_int_equal(report.status.state, STATE_ON_TARGET);
    assert_int_equal(report.traffic.usage.objects, fetch_count());
    assert_in_range(report.traffic.usage.reserved_size, 1, report.traffic.usage.size / 4);
}

static void a_floor_holds_through_another_types_flood(void **state)
{
    (void)state;
    settle(SMALL_CACHE "[type site]\npaths = /site/*\nmin_ohr = 70%");
    traffic(20, FLOOD);
    assert_true(traffic(20, FLOOD) > 0.66);
    reload(SMALL_CACHE "[type site]\npaths = /site/*");
    traffic(10, FLOOD);
    assert_true(traffic(10, FLOOD) < 0.6);
}

static void max_size_is_never_passed_whatever_the_floor(void **state)
{
    (void)state;
    start("[type default]\nmin_ohr = 90%\nmax_size = 500000");
    for (int second = 0; second < 30; second++) {
        traffic(1, NONE);
        assert_in_range(report_on("default").traffic.usage.size, 1, 500000);
    }
    assert_int_equal(report_on("default").status.state, STATE_BELOW_TARGET);
    assert_int_equal(report_on("default").status.limited_by, LIMIT_MEMORY);
    get("large", 0, LARGE, NONE);
    assert_in_range(report_on("default").traffic.usage.size, 450000, 500000);
}

/* Overfills memory with objects that are each asked for again and again. */
static void crowd_out_large_objects(void)
{
    start(SMALL_CACHE "[type large]\npaths = /large/*");
    for (uint64_t i = 0; i < 1000; i++) {
        get("site", hash_mix(i) % 300, BODY, NONE);
        advance(0.01);
    }
}

static void a_large_object_is_declined_until_it_proves_popular(void **state)
{
    (void)state;
    crowd_out_large_objects();
    uint64_t objects = report_on("default").traffic.usage.objects;
    const size_t size = 600000;
    struct caller *caller = ask_for("large", 0);
    respond(200, LASTING, body_of(size));
    assert_reply(caller, 200, "fwd=uri-miss; detail=no-room", body_of(size));
    assert_counted("large", "misses=1 bytes_requested=600000");
    assert_true(report_on("default").traffic.usage.objects >= objects - 1);
    for (int misses = 1; !get("large", 0, size, NONE); misses++) {
        assert_true(misses < 10);
        advance(0.01);
    }
}

static void a_declined_request_is_counted_once_however_it_ends(void **state)
{
    (void)state;
    crowd_out_large_objects();
    hang_up(ask_for("large", 0));
    send_head(last_fetch(), 200, LASTING, LARGE);
    assert_true(last_fetch()->cancelled);

    struct caller *cut = ask_for("large", 1);
    send_head(last_fetch(), 200, LASTING, LARGE);
    send_end(last_fetch(), FETCH_CLOSED);
    assert_true(cut->aborted);

    struct caller *unwoken = ask_for("large", 2);
    last_fetch()->handler->on_head(last_fetch()->context,
                                   &(struct response){200, FIELDS(LASTING), LARGE});
    send_end(last_fetch(), FETCH_CLOSED);
    assert_int_equal(unwoken->status, 502);
    assert_counted("large", "misses=3 bytes_requested=1800000 origin_errors=2");
}

static void a_large_object_that_several_wait_for_is_not_declined(void **state)
{
    (void)state;
    crowd_out_large_objects();
    ask_for("large", 0);
    struct caller *waiter = ask_for("large", 0);
    respond(200, LASTING, body_of(LARGE));
    assert_reply(waiter, 200, "fwd=uri-miss; stored; collapsed", body_of(LARGE));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        PROXY_TEST(a_target_holds_through_503s),
        PROXY_TEST(a_priced_target_holds_through_refused_connections),
        PROXY_TEST(a_target_holds_while_the_origin_hangs_and_when_it_answers_at_last),
        PROXY_TEST(a_url_that_always_fails_and_passes_that_fail_do_not_stop_the_steering),
        PROXY_TEST(an_outage_outlasts_a_reload_and_ends_without_further_signs),
        PROXY_TEST(a_crowd_on_one_url_does_not_pay_for_the_others),
        PROXY_TEST(a_floor_keeps_what_its_timers_let_go_and_is_on_target),
        PROXY_TEST(a_floor_holds_through_another_types_flood),
        PROXY_TEST(max_size_is_never_passed_whatever_the_floor),
        PROXY_TEST(a_large_object_is_declined_until_it_proves_popular),
        PROXY_TEST(a_declined_request_is_counted_once_however_it_ends),
        PROXY_TEST(a_large_object_that_several_wait_for_is_not_declined),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
