#include "sim/drive/player.h"

#include <stdlib.h>

#include "base/clock.h"
#include "base/log.h"
#include "sim/drive/client.h"
#include "sim/drive/content.h"
#include "sim/memory.h"

enum {
    ERRORS_MAX = 20
};

/* Hurrying to make up a longer delay would squeeze the gaps between requests, and win hits that the
 * trace does not hold. The schedule is put back instead. */
static const double longest_catch_up = 0.01;

struct user {
    struct player *player;
    struct client *client;
    struct user *next_idle;
    struct content content;
    struct buffer path;
    uint64_t received;
};

struct player {
    struct player_settings settings;
    struct client_settings client_settings;
    struct player_counts counts;
    struct event_base *base;
    struct event *timer;
    struct trace *trace;
    uint64_t *sizes; /* by object */
    struct user *users;
    struct user *idle;
    uint64_t in_flight;
    double start;
    struct sim_request batch[TRACE_BATCH];
};

static uint64_t *largest_sizes(struct trace *trace)
{
    uint64_t *sizes = allocate(trace_summary(trace)->objects, sizeof *sizes);
    struct sim_request batch[TRACE_BATCH];
    size_t count;
    for (uint64_t first = 0; (count = trace_read(trace, first, batch)) > 0; first += count)
        for (size_t i = 0; i < count; i++)
            if (batch[i].size > sizes[batch[i].object])
                sizes[batch[i].object] = batch[i].size;
    return sizes;
}

static void send_next(struct player *player, const struct sim_request *request)
{
    struct user *user = player->idle;
    player->idle = user->next_idle;
    user->content =
        (struct content){player->settings.run, request->object, player->sizes[request->object]};
    user->received = 0;
    buffer_clear(&user->path);
    content_add_path(&user->path, type_name(trace_types(player->trace), request->type),
                     &user->content);
    client_get(user->client, buffer_view(&user->path));
    player->in_flight++;
    player->counts.bytes += user->content.size;
    if (++player->counts.requests % TRACE_BATCH == 0)
        trace_read(player->trace, player->counts.requests, player->batch);
}

static void send_what_is_due(struct player *player)
{
    uint64_t total = trace_summary(player->trace)->requests;
    while (player->idle && player->counts.requests < total) {
        const struct sim_request *next = &player->batch[player->counts.requests % TRACE_BATCH];
        double due = player->start + player->counts.behind + next->time / player->settings.speed;
        double late = clock_monotonic() - due;
        if (late < 0) {
            struct timeval wait = clock_interval(-late);
            event_add(player->timer, &wait);
            return;
        }
        if (late > longest_catch_up)
            player->counts.behind += late - longest_catch_up;
        send_next(player, next);
    }
    if (player->in_flight == 0)
        event_base_loopbreak(player->base);
}

static void on_timer(evutil_socket_t socket, short events, void *player)
{
    (void)socket;
    (void)events;
    send_what_is_due(player);
}

static bool on_body(void *owner, struct view bytes)
{
    struct user *user = owner;
    user->received += bytes.len;
    return content_has(&user->content, user->received - bytes.len, bytes);
}

static void on_done(void *owner, enum client_result result, const char *problem)
{
    struct user *user = owner;
    struct player *player = user->player;
    if (!problem && user->received != user->content.size)
        problem = "the body is shorter than the one that was served";
    if (problem) {
        log_error("GET %s: %s", buffer_text(&user->path), problem);
        player->counts.errors++;
    }
    player->in_flight--;
    user->next_idle = player->idle;
    player->idle = user;
    if (result == CLIENT_UNREACHABLE || player->counts.errors == ERRORS_MAX)
        event_base_loopbreak(player->base);
    else
        send_what_is_due(player);
}

struct player *player_start(struct event_base *base, const struct player_settings *settings,
                            struct trace *trace)
{
    struct player *player = allocate(1, sizeof *player);
    player->settings = *settings;
    player->client_settings = (struct client_settings){settings->proxy, settings->host,
                                                       settings->timeout, on_body, on_done};
    player->base = base;
    player->trace = trace;
    player->sizes = largest_sizes(trace);
    player->users = allocate(settings->connections, sizeof *player->users);
    for (size_t i = 0; i < settings->connections; i++) {
        struct user *user = &player->users[i];
        user->player = player;
        user->client = client_new(base, &player->client_settings, user);
        user->next_idle = player->idle;
        player->idle = user;
    }
    trace_read(trace, 0, player->batch);
    player->start = clock_monotonic();
    player->timer = must_have(evtimer_new(base, on_timer, player));
    event_active(player->timer, EV_TIMEOUT, 0);
    return player;
}

void player_free(struct player *player)
{
    for (size_t i = 0; i < player->settings.connections; i++) {
        client_free(player->users[i].client);
        buffer_free(&player->users[i].path);
    }
    event_free(player->timer);
    free(player->users);
    free(player->sizes);
    free(player);
}

struct player_counts player_counts(const struct player *player)
{
    return player->counts;
}
