/* The promises of fetch.h that no scenario can aim at. The test plays the server, on a real socket
 * and between turns of the loop. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <event2/event.h>
#include <netdb.h>
#include <semaphore.h>
#include <unistd.h>

#include "base/clock.h"
#include "origin/fetch.h"

static const double TIMEOUT = 0.3;

static struct rig {
    struct event_base *base;
    struct fetcher *fetcher;
    struct buffer url;
    struct view url_view;
    struct origin_config config;
    struct origin *origin;
    int listener;
    int peer;
    struct buffer sent; /* what the server has received */

    struct fetch *fetch;
    void (*in_handler)(void); /* called by on_head and on_body */
    bool refuse_body;
    const char *upload; /* NULL to wait; "" is its end */
    int status;
    int offers;
    struct buffer body;
    bool ended;
    enum fetch_result result;
} rig;

static void on_interim(void *context, const struct response *response)
{
    (void)context;
    fail_msg("an interim %d", response->status);
}

static void on_head(void *context, const struct response *response)
{
    (void)context;
    rig.status = response->status;
    if (rig.in_handler)
        rig.in_handler();
}

static bool on_body(void *context, struct view bytes)
{
    (void)context;
    rig.offers++;
    if (!rig.refuse_body)
        buffer_add(&rig.body, bytes);
    if (rig.in_handler)
        rig.in_handler();
    return !rig.refuse_body;
}

static void on_end(void *context, enum fetch_result result)
{
    (void)context;
    rig.fetch = NULL;
    rig.ended = true;
    rig.result = result;
}

static ssize_t read_body(void *context, char *to, size_t room)
{
    (void)context;
    if (!rig.upload)
        return FETCH_WAIT;
    struct view piece = view_head(view_of(rig.upload), room);
    memcpy(to, piece.data, piece.len);
    rig.upload = NULL;
    return (ssize_t)piece.len;
}

static int set_up(void **state)
{
    (void)state;
    rig = (struct rig){.base = event_base_new(), .peer = -1};
    union address address = {.v4 = {AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}}};
    socklen_t size = address_size(&address);
    rig.listener = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
    if (bind(rig.listener, &address.any, size) || getsockname(rig.listener, &address.any, &size))
        return -1;
    buffer_printf(&rig.url, "http://%s", format_address(&address).text);
    rig.url_view = view_of(buffer_text(&rig.url));
    rig.config = (struct origin_config){.name = "test",
                                        .urls = {&rig.url_view, 1},
                                        .connect_timeout = 20,
                                        .first_byte_timeout = 20,
                                        .read_timeout = 20};
    rig.origin = origin_new(&rig.config, NULL);
    rig.fetcher = fetcher_new(rig.base);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    if (rig.fetch)
        fetch_cancel(rig.fetch);
    origin_free(rig.origin);
    fetcher_free(rig.fetcher);
    event_base_free(rig.base);
    close(rig.listener);
    close(rig.peer);
    buffer_free(&rig.url);
    buffer_free(&rig.sent);
    buffer_free(&rig.body);
    return 0;
}

/* One turn for each side. False once the server finds the connection closed. */
static bool turn(void)
{
    usleep(500);
    event_base_loop(rig.base, EVLOOP_ONCE | EVLOOP_NONBLOCK);
    if (rig.peer < 0)
        rig.peer = accept4(rig.listener, NULL, NULL, SOCK_NONBLOCK);
    char bytes[4096];
    ssize_t count = rig.peer < 0 ? -1 : read(rig.peer, bytes, sizeof bytes);
    if (count > 0)
        buffer_add(&rig.sent, (struct view){bytes, (size_t)count});
    return count != 0;
}

#define RUN_UNTIL(condition)                                             \
    for (double deadline = clock_monotonic() + 20; !(condition); turn()) \
    assert_true(clock_monotonic() < deadline)

static void outlast_timeout(void)
{
    double end = clock_monotonic() + 2 * TIMEOUT;
    RUN_UNTIL(clock_monotonic() > end);
}

static void start_unheard(const char *method, int64_t body_length, bool websocket)
{
    static const struct fetch_handler handler = {on_interim, on_head, on_body, on_end, read_body};
    struct fetch_request request = {.method = view_of(method),
                                    .host = VIEW("site"),
                                    .target = VIEW("/a/../%7e\xff"),
                                    .fields = VIEW("Empty: \r\n"),
                                    .body_length = body_length,
                                    .websocket = websocket};
    buffer_clear(&rig.sent);
    rig.ended = false;
    rig.fetch = fetch_start(rig.fetcher, rig.origin, &request, &handler, NULL);
}

static void start(const char *method, int64_t body_length, bool websocket)
{
    listen(rig.listener, 8);
    start_unheard(method, body_length, websocket);
}

static void await_sent(const char *text)
{
    RUN_UNTIL(strstr(buffer_text(&rig.sent), text));
}

static void answer(const char *text)
{
    await_sent("\r\n\r\n");
    assert_int_equal(write(rig.peer, text, strlen(text)), strlen(text));
}

static void assert_completes(const char *body)
{
    RUN_UNTIL(rig.ended);
    assert_int_equal(rig.result, FETCH_COMPLETE);
    assert_string_equal(buffer_text(&rig.body), body);
}

static const char HELLO[] = "HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nhello";

static void a_request_is_sent_as_given(void **state)
{
    (void)state;
    start("GET", 0, false);
    answer(HELLO);
    assert_string_equal(buffer_text(&rig.sent),
                        "GET /a/../%7e\xff HTTP/1.1\r\nHost: site\r\nEmpty:\r\n\r\n");
    assert_completes("hello");
}

static void cancel_and_free_origin(void)
{
    fetch_cancel(rig.fetch);
    origin_free(rig.origin);
    rig.fetch = NULL;
    rig.origin = NULL;
}

static void a_handler_may_cancel_its_fetch_and_free_the_origin(void **state)
{
    (void)state;
    rig.in_handler = cancel_and_free_origin;
    start("GET", 0, false);
    answer(HELLO);
    RUN_UNTIL(!turn());
    assert_int_equal(rig.offers, 0);
    assert_false(rig.ended);
}

static void resume(void)
{
    fetch_resume(rig.fetch);
}

static void a_handler_may_resume_before_it_refuses(void **state)
{
    (void)state;
    rig.in_handler = resume;
    rig.refuse_body = true;
    start("GET", 0, false);
    answer(HELLO);
    RUN_UNTIL(rig.offers > 3);
    rig.refuse_body = false;
    assert_completes("hello");
}

static void no_timeout_runs_while_the_body_is_refused(void **state)
{
    (void)state;
    rig.config.read_timeout = TIMEOUT;
    rig.refuse_body = true;
    start("GET", 0, false);
    answer("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"
           "1\r\na\r\n1\r\nb\r\n0\r\nTrailer: ignored\r\n\r\n");
    outlast_timeout();
    rig.refuse_body = false;
    resume();
    assert_completes("ab");
}

static void no_timeout_runs_while_the_upload_is_awaited(void **state)
{
    (void)state;
    rig.config.first_byte_timeout = TIMEOUT;
    start("POST", 4, false);
    outlast_timeout();
    assert_false(rig.ended);
    rig.upload = "body";
    resume();
    await_sent("\r\n\r\nbody");
    RUN_UNTIL(rig.ended);
    assert_int_equal(rig.result, FETCH_TIMED_OUT);
}

static void an_early_answer_ends_the_fetch_once_it_is_taken(void **state)
{
    (void)state;
    rig.refuse_body = true;
    start("POST", LENGTH_UNKNOWN, false);
    answer("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\n\r\n");
    RUN_UNTIL(rig.offers > 0);
    assert_false(rig.ended);
    rig.refuse_body = false;
    resume();
    assert_completes("ok");
}

static void a_tunnel_carries_raw_bytes_and_each_direction_ends_by_itself(void **state)
{
    (void)state;
    rig.upload = "up";
    start("GET", 0, true);
    answer("HTTP/1.1 101 Switching\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\nfirst ");
    assert_string_equal(strstr(buffer_text(&rig.sent), "Connection"),
                        "Connection: Upgrade\r\nUpgrade: websocket\r\nEmpty:\r\n\r\n");
    await_sent("\r\n\r\nup");
    assert_int_equal(rig.status, 101);
    rig.upload = "";
    resume();
    RUN_UNTIL(!turn());
    answer("last");
    shutdown(rig.peer, SHUT_WR);
    assert_completes("first last");
}

static void an_idle_connection_that_speaks_is_given_up(void **state)
{
    (void)state;
    start("GET", 0, false);
    answer(HELLO);
    assert_completes("hello");
    answer(HELLO);
    RUN_UNTIL(!turn());
}

static void an_unreachable_origin_is_seen_to_return_without_any_request(void **state)
{
    (void)state;
    start_unheard("GET", 0, false);
    RUN_UNTIL(rig.ended);
    assert_int_equal(rig.result, FETCH_UNREACHABLE);
    assert_true(origin_is_failing(rig.origin, clock_monotonic()));

    listen(rig.listener, 8);
    struct health_checks *checks = health_checks_start(rig.base, &rig.origin, 1);
    RUN_UNTIL(origin_server_status(rig.origin, 0).up);
    health_checks_stop(checks);
    assert_false(origin_is_failing(rig.origin, clock_monotonic()));
    RUN_UNTIL(!turn());
    assert_int_equal(rig.sent.len, 0);
}

static sem_t lookup_began, lookup_may_end;

/* Takes the place of the C library's, as a name server that does not answer. */
int getaddrinfo(const char *name, const char *service, const struct addrinfo *req,
                struct addrinfo **pai)
{
    (void)name, (void)service, (void)req, (void)pai;
    sem_post(&lookup_began);
    sem_wait(&lookup_may_end);
    return EAI_AGAIN;
}

static void a_look_up_that_hangs_times_out_without_holding_the_loop(void **state)
{
    (void)state;
    sem_init(&lookup_began, 0, 0);
    sem_init(&lookup_may_end, 0, 0);
    origin_free(rig.origin);
    rig.url_view = VIEW("http://origin.test");
    rig.config.connect_timeout = TIMEOUT;
    rig.origin = origin_new(&rig.config, NULL);
    start("GET", 0, false);
    RUN_UNTIL(sem_trywait(&lookup_began) == 0);
    RUN_UNTIL(rig.ended);
    assert_int_equal(rig.result, FETCH_TIMED_OUT);
    sem_post(&lookup_may_end);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_request_is_sent_as_given, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_handler_may_cancel_its_fetch_and_free_the_origin, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_handler_may_resume_before_it_refuses, set_up, tear_down),
        cmocka_unit_test_setup_teardown(no_timeout_runs_while_the_body_is_refused, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(no_timeout_runs_while_the_upload_is_awaited, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(an_early_answer_ends_the_fetch_once_it_is_taken, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(
            a_tunnel_carries_raw_bytes_and_each_direction_ends_by_itself, set_up, tear_down),
        cmocka_unit_test_setup_teardown(an_idle_connection_that_speaks_is_given_up, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(an_unreachable_origin_is_seen_to_return_without_any_request,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_look_up_that_hangs_times_out_without_holding_the_loop,
                                        set_up, tear_down),
    };
    if (!origin_library_start())
        return 1;
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    origin_library_stop();
    return failures;
}
