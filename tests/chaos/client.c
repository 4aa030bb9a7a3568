#include "client.h"

#include "base/check.h"
#include "base/clock.h"
#include "checker.h"
#include "protocols.h"
#include "tally.h"

/* A client's own state. Each request is drawn from the seed and its id alone, so that the n-th
 * is the same in a replay, whatever became of those before it. */
struct visit {
    const struct client *client;
    uint64_t sent;
    struct random random;
    bool shaky, secure;
    unsigned era; /* the node's, when the connection was opened */
    struct wire wire;
    nghttp2_session *session;
    struct trial trials[BATCH_MAX];
};

/* A version that the client might hold. */
static struct identity guess_identity(const struct trial *trial, struct random *random)
{
    const struct kind *kind = trial->resource->kind;
    return (struct identity){trial->resource->index, trial->secure,
                             kind->flavoured ? trial->flavour : 0,
                             kind->personal != BY_NOTHING ? trial->user : 0,
                             trial->resource->version - (unsigned)random_below(random, 2)};
}

static void add_range(struct trial *trial, struct random *random)
{
    struct identity guess = guess_identity(trial, random);
    size_t size = identity_size(guess);
    size_t first = random_below(random, size + 2), last = first + random_below(random, size + 1);
    if (one_in(random, 4))
        buffer_printf(&trial->fields, "range: bytes=-%zu\r\n", last + 1);
    else if (one_in(random, 3))
        buffer_printf(&trial->fields, "range: bytes=%zu-%zu,%zu-%zu\r\n", first / 4, first / 2,
                      first + 1, last + 1);
    else
        buffer_printf(&trial->fields, "range: bytes=%zu-%zu\r\n", first, last);
    if (one_in(random, 3))
        buffer_printf(&trial->fields, "if-range: %s\r\n", identity_tag(guess).text);
}

static void add_fields(struct trial *trial, struct random *random)
{
    struct buffer *fields = &trial->fields;
    bool authorizes = trial->resource->kind->personal == BY_AUTHORIZATION;
    buffer_printf(fields, "x-id: %ju\r\n", (uintmax_t)trial->id);
    if (trial->flavour > 0)
        buffer_printf(fields, "x-flavour: f%u\r\n", trial->flavour);
    buffer_printf(fields, "x-forwarded-for: 192.0.2.%u\r\n", trial->user);
    if (trial->user > 0)
        buffer_printf(fields, "%s user=%u\r\n",
                      authorizes ? "authorization: Chaos" : "cookie:", trial->user);
    if (trial->resource->kind->ruled && one_in(random, 2))
        buffer_printf(fields, "cookie: tracker=%ju\r\n", (uintmax_t)trial->id);
    if (is_method(trial, "POST"))
        return;
    if (one_in(random, 10))
        buffer_printf(fields, "if-none-match: %s\r\n",
                      identity_tag(guess_identity(trial, random)).text);
    if (one_in(random, 6))
        add_range(trial, random);
    if (one_in(random, 100))
        buffer_printf(fields, "cache-control: %s\r\n", one_in(random, 2) ? "no-cache" : "no-store");
}

static void draw_target(struct trial *trial, struct random *random)
{
    static const char *const starts[] = {"/", "//", "/./", "/plain/../", "/a/%2e%2E//", "/../"};
    static const char *const names[] = {"closed", "%63losed", "c%6Cose%64", "closed/.",
                                        "closed/a/.."};
    const struct resource *resource = trial->resource;
    char *text = trial->target.text;
    size_t size = sizeof trial->target.text;
    trial->closed = one_in(random, 100);
    if (trial->closed) {
        const char *start = starts[random_below(random, COUNT_OF(starts))];
        snprintf(text, size, "%s%s%s", start, names[random_below(random, COUNT_OF(names))],
                 resource->path);
    } else if (strcmp(directories[resource->directory], "keyed") == 0) {
        snprintf(text, size, "%s?noise=%ju", resource->path, (uintmax_t)trial->id);
    } else {
        snprintf(text, size, "%s", resource->path);
    }
}

static void draw_trial(struct visit *visit, struct trial *trial)
{
    uint64_t id = ((uint64_t)visit->client->number << 40) + ++visit->sent;
    struct random random = {hash_mix(seed + id)};
    struct resource *resource = pick_resource(&random, visit->shaky);
    *trial = (struct trial){.id = id, .resource = resource, .secure = visit->secure};
    trial->method = one_in(&random, 1000) ? "POST" : one_in(&random, 20) ? "HEAD" : "GET";
    trial->flavour = random_below(&random, FLAVOURS);
    trial->user = random_below(&random, USERS);
    trial->patience = one_in(&random, 600) ? random_below(&random, 3) * 1000 : SIZE_MAX;
    draw_target(trial, &random);
    add_fields(trial, &random);
    trial->purged = resource->purged;
    /* Only a purge is promised to outlast a crash. */
    double invalidated = resource->invalidated;
    if (invalidated > trial->purged && invalidated > visit->client->node->killed)
        trial->purged = invalidated;
    trial->softly_purged = resource->softly_purged;
    trial->sent = clock_monotonic();
}

static bool was_interrupted(const struct visit *visit)
{
    return visit->client->node->era != visit->era;
}

static void conclude(struct visit *visit, struct trial *trial)
{
    CHECK(!trial->fields.failed && !trial->head.failed && !trial->body.failed);
    const char *violation = check_trial(trial, was_interrupted(visit));
    if (violation)
        report_violation(violation, trial);
    if (trial->status == 204) /* a successful POST invalidates */
        raise_to(&trial->resource->invalidated, trial->sent);
    if (trial->ending != UNANSWERED) {
        tally.over_http2 += visit->session != NULL;
        tally_trial(trial);
    }
    buffer_free(&trial->fields);
    buffer_free(&trial->head);
    buffer_free(&trial->body);
}

static bool run_batch(struct visit *visit)
{
    size_t count = 1 + random_below(&visit->random, BATCH_MAX);
    for (size_t i = 0; i < count; i++)
        draw_trial(visit, &visit->trials[i]);
    bool goes_on = visit->session ? http2_run(&visit->wire, visit->session, visit->trials, count)
                                  : http1_run(&visit->wire, visit->trials, count);
    for (size_t i = 0; i < count; i++)
        conclude(visit, &visit->trials[i]);
    return goes_on && tally.requests < visit->client->requests && !one_in(&visit->random, 500);
}

/* A connection keeps to one host, so that no cut on the shaky one excuses a loss on the steady. */
static void run_connection(struct visit *visit, const char *protocol)
{
    const struct node *node = visit->client->node;
    while ((visit->era = node->era) % 2 == 1)
        pause_for(0.02);
    if (wire_connect(&visit->wire, protocol ? node->tls_port : node->port, protocol)) {
        if (protocol && strcmp(protocol, "h2") == 0)
            visit->session = http2_start(one_in(&visit->random, 8) ? 5000 : 1 << 20);
        while (run_batch(visit))
            continue;
        if (one_in(&visit->random, 2))
            wire_abort(&visit->wire);
    } else if (!was_interrupted(visit)) {
        report_violation("a connection was refused", NULL);
    }
    nghttp2_session_del(visit->session);
    visit->session = NULL;
    wire_close(&visit->wire);
}

static void *run(void *context)
{
    static const char *const protocols[] = {NULL, "h2", NULL, "h2", "http/1.1"};
    struct client *client = context;
    const char *protocol = protocols[client->number % COUNT_OF(protocols)];
    struct visit visit = {.client = client,
                          .random = {hash_mix(seed) + client->number},
                          .shaky = client->number % 4 == 0,
                          .secure = protocol != NULL};
    while (tally.requests < client->requests)
        run_connection(&visit, protocol);
    return NULL;
}

void client_start(struct client *client)
{
    CHECK(pthread_create(&client->thread, NULL, run, client) == 0);
}
