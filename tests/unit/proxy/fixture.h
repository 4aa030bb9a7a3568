/* A whole proxy on one thread, with no socket: the test plays the frontend and the origin, and
 * moves the clock. Fields are written as "Name: value" lines, joined by "\n". */
#ifndef TTLPROXY_TESTS_PROXY_FIXTURE_H
#define TTLPROXY_TESTS_PROXY_FIXTURE_H

#include "../http/messages.h"
#include "origin/fetch.h"
#include "proxy/exchange.h"
#include "proxy/proxy.h"
#include "proxy/purge/purge.h"

#define FRESH "Cache-Control: max-age=60"
#define PROXY_TEST(it) cmocka_unit_test_teardown(it, stop)

/* With two workers and one origin. `sections` follows that origin's `url`. */
void start(const char *sections);
void reload(const char *sections);
int stop(void **state);
struct proxy *running_proxy(void);

/* Runs every loop until none has anything to do. The calls below end with this. */
void run(void);
void advance(double seconds);

struct caller {
    struct exchange *exchange; /* NULL once closed, which it is at the end of its reply */
    bool stalled;              /* it reads no body */
    int interim;               /* the latest such status */
    int status;                /* 0 until the final reply */
    int64_t length;
    struct buffer head;
    struct buffer body;
    bool complete;
    bool aborted;
};

/* `line` is "METHOD /target", for the host "site". Requests go to the workers in turn. */
struct caller *ask(const char *line, const char *fields);
void resume(struct caller *caller);
void hang_up(struct caller *caller);

/* What the proxy has asked of the origin. */
struct fetch {
    struct buffer request; /* "METHOD host/target\r\n", and its fields */
    const struct fetch_handler *handler;
    void *context;
    bool resumed;
    bool cancelled;
    bool ended;
};

size_t fetch_count(void);
struct fetch *fetch_at(size_t index);
struct fetch *last_fetch(void);

void send_head(struct fetch *fetch, int status, const char *fields, int64_t length);
bool send_body(struct fetch *fetch, struct view bytes); /* false if they were not taken */
void send_end(struct fetch *fetch, enum fetch_result result);

/* All three, as far as the proxy lets it go on. The second is for the last fetch. */
void respond_to(struct fetch *fetch, int status, const char *fields, const char *body);
void respond(int status, const char *fields, const char *body);

/* A GET that misses and is answered 200. */
void store(const char *target, const char *fields, const char *body);

/* Returns the number of objects that it took. */
uint64_t purge(enum purge_kind kind, const char *text, bool soft);

struct type_report report_on(const char *type);

/* `expected` is every counter that is not zero, but for `requests`: "hits=1 misses=2". */
void assert_counted(const char *type, const char *expected);

#define assert_has(buffer, text) \
    EXPECT(strstr(buffer_text(&(buffer)), text), buffer_text(&(buffer)))
#define assert_lacks(buffer, text) \
    EXPECT(!strstr(buffer_text(&(buffer)), text), buffer_text(&(buffer)))

/* A whole reply, whose Cache-Status goes on with `cache_status`. */
void assert_reply(struct caller *caller, int status, const char *cache_status, const char *body);

#endif
