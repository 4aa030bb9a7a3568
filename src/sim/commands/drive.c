/* ttlproxy-sim drive */
#include <math.h>
#include <stdlib.h>

#include "base/check.h"
#include "base/clock.h"
#include "base/hash.h"
#include "base/log.h"
#include "http/url.h"
#include "sim/commands/commands.h"
#include "sim/drive/origin.h"
#include "sim/drive/player.h"
#include "sim/drive/report.h"
#include "sim/flags.h"

enum {
    CONNECTIONS_MAX = 400, /* each may bring one to the origin, within 1024 descriptors */
    DEFAULT_RATE = 2000
};

struct drive_flags {
    struct player_settings player;
    union address origin;
    union address admin;
    double duration;
    double progress;
    bool json;
};

#define AT(member) .offset = offsetof(struct drive_flags, member)

static const struct flag drive_flags[] = {
    {"proxy", FLAG_ADDRESS, AT(player.proxy), "ADDR:PORT",
     "Where the proxy listens (127.0.0.1:8080)."},
    {"origin", FLAG_ADDRESS, AT(origin), "ADDR:PORT",
     "Where to listen as the proxy's origin (127.0.0.1:9000)."},
    {"admin", FLAG_ADDRESS, AT(admin), "ADDR:PORT",
     "The proxy's admin endpoint, to report its own figures and its memory too."},
    {"host", FLAG_TEXT, AT(player.host), "NAME", "The Host to ask for (localhost)."},
    {"speed", FLAG_NUMBER, AT(player.speed), "FACTOR",
     "How many times faster than the trace to play (as makes 2000 requests a second).",
     .positive = true},
    {"duration", FLAG_DURATION, AT(duration), "TIME", "Or how long the whole trace should take.",
     .positive = true},
    {"connections", FLAG_COUNT, AT(player.connections), "N", "The most requests at once (16).",
     .positive = true},
    {"timeout", FLAG_DURATION, AT(player.timeout), "TIME",
     "Give up if one response takes longer (30s).", .positive = true},
    {"progress", FLAG_DURATION, AT(progress), "TIME",
     "Print the hit ratio this often; with --json, to standard error."},
    {"json", FLAG_SWITCH, AT(json), .help = "Print JSON in place of a table."},
};

struct session {
    const struct drive_flags *flags;
    struct event_base *base;
    struct drive_origin *origin;
    struct player *player;
    struct watcher *watcher; /* NULL without --admin */
    struct proxy_figures proxy;
    bool has_proxy_figures;
    struct hit_counts last_shown;
    double start;
};

static struct drive_figures figures_of(const struct session *session,
                                       const struct proxy_figures *proxy)
{
    struct player_counts asked = player_counts(session->player);
    struct origin_counts served = drive_origin_counts(session->origin);
    /* A proxy that retries or refreshes can fetch more than was asked for. */
    uint64_t hits = asked.requests > served.requests ? asked.requests - served.requests : 0;
    uint64_t bytes_hit = asked.bytes > served.bytes ? asked.bytes - served.bytes : 0;
    return (struct drive_figures){
        .counts = {asked.requests, hits, (double)asked.bytes, (double)bytes_hit},
        .errors = asked.errors,
        .elapsed = clock_monotonic() - session->start,
        .behind = asked.behind,
        .speed = session->flags->player.speed,
        .proxy = proxy,
    };
}

static void show_progress(void *owner, const struct proxy_figures *proxy)
{
    struct session *session = owner;
    struct drive_figures figures = figures_of(session, proxy);
    drive_print_progress(session->flags->json ? stderr : stdout, &session->last_shown, &figures);
    session->last_shown = figures.counts;
}

static void on_progress_due(evutil_socket_t socket, short events, void *owner)
{
    (void)socket;
    (void)events;
    struct session *session = owner;
    if (session->watcher)
        watcher_read(session->watcher, show_progress, session);
    else
        show_progress(session, NULL);
}

static void keep_proxy_figures(void *owner, const struct proxy_figures *proxy)
{
    struct session *session = owner;
    session->has_proxy_figures = proxy != NULL;
    if (proxy)
        session->proxy = *proxy;
    event_base_loopbreak(session->base);
}

/* While nothing plays. */
static bool read_proxy_figures(struct session *session)
{
    if (!session->watcher)
        return true;
    watcher_read(session->watcher, keep_proxy_figures, session);
    event_base_dispatch(session->base);
    return session->has_proxy_figures;
}

static bool play(struct session *session, struct trace *trace)
{
    const struct drive_flags *flags = session->flags;
    session->player = player_start(session->base, &flags->player, trace);
    session->start = clock_monotonic();
    struct event *ticker =
        must_have(event_new(session->base, -1, EV_PERSIST, on_progress_due, session));
    struct timeval interval = clock_interval(fmax(flags->progress, 0.01));
    if (flags->progress > 0)
        event_add(ticker, &interval);
    event_base_dispatch(session->base);
    event_free(ticker);
    struct drive_figures figures = figures_of(session, NULL);
    player_free(session->player);

    if (figures.errors > 0 && drive_origin_counts(session->origin).requests == 0) {
        log_error("nothing reached the origin; start the proxy as in: ttlproxy --listen %s "
                  "--origin http://%s",
                  format_address(&flags->player.proxy).text, format_address(&flags->origin).text);
        return false;
    }
    if (figures.counts.requests < trace_summary(trace)->requests) {
        log_error("gave up before the end of the trace");
        return false;
    }
    bool read = read_proxy_figures(session);
    figures.proxy = session->has_proxy_figures ? &session->proxy : NULL;
    if (session->last_shown.requests > 0 && !flags->json)
        putchar('\n');
    (flags->json ? drive_print_json : drive_print_table)(&figures);
    return read && figures.errors == 0;
}

static struct event_base *precise_event_base(void)
{
    struct event_config *config = must_have(event_config_new());
    event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER | EVENT_BASE_FLAG_NO_CACHE_TIME);
    struct event_base *base = must_have(event_base_new_with_config(config));
    event_config_free(config);
    return base;
}

static bool drive(struct drive_flags *flags, struct trace *trace)
{
    const struct trace_summary *summary = trace_summary(trace);
    double duration =
        flags->duration > 0 ? flags->duration : (double)summary->requests / DEFAULT_RATE;
    if (flags->player.speed == 0)
        flags->player.speed = summary->duration > 0 ? summary->duration / duration : 1;
    flags->player.run = (uint32_t)hash_keyed(VIEW("run"));

    struct session session = {.flags = flags, .base = precise_event_base()};
    if (flags->admin.any.sa_family != AF_UNSPEC)
        session.watcher = watcher_new(session.base, &flags->admin, flags->player.timeout);
    session.origin = drive_origin_start(session.base, &flags->origin, flags->player.run);
    bool done = session.origin && read_proxy_figures(&session) && play(&session, trace);
    if (session.origin)
        drive_origin_stop(session.origin);
    watcher_free(session.watcher);
    event_base_free(session.base);
    return done;
}

static int check_flags(const char *command, const struct drive_flags *flags)
{
    const union address *addresses[] = {&flags->player.proxy, &flags->origin, &flags->admin};
    for (size_t i = 0; i < COUNT_OF(addresses); i++)
        if (addresses[i]->any.sa_family != AF_UNSPEC && !address_is_loopback(addresses[i]))
            return usage_error(command, "%s is not a loopback address; run drive beside the proxy",
                               format_address(addresses[i]).text);
    if (flags->player.speed > 0 && flags->duration > 0)
        return usage_error(command, "give --speed or --duration, not both");
    if (flags->player.connections > CONNECTIONS_MAX)
        return usage_error(command, "--connections can be at most %d", CONNECTIONS_MAX);
    if (!url_host_is_valid(view_of(flags->player.host)))
        return usage_error(command, "--host cannot be \"%s\"; write a name such as shop.example",
                           flags->player.host);
    return FLAGS_PARSED;
}

int drive_command(int argc, char **argv)
{
    struct drive_flags flags = {.player = {.host = "localhost", .connections = 16, .timeout = 30}};
    parse_address(VIEW("127.0.0.1:8080"), &flags.player.proxy);
    parse_address(VIEW("127.0.0.1:9000"), &flags.origin);
    struct command_line line = {
        .name = "drive",
        .operands = "TRACE...",
        .summary = "Plays a trace, sped up, through a proxy that runs on this machine. It acts as "
                   "both the clients and\nthe origin, checks every body, and counts the hit ratio "
                   "at the origin.",
        .groups = &(struct flag_group){"Flags", drive_flags, COUNT_OF(drive_flags), &flags},
        .group_count = 1,
    };
    int status = flags_parse(&line, argc, argv);
    if (status == FLAGS_PARSED)
        status = check_flags(line.name, &flags);
    if (status != FLAGS_PARSED)
        return status;
    struct trace *trace = trace_open(line.operand_values, line.operand_count, NULL);
    bool done = trace && trace_store(trace) && drive(&flags, trace);
    trace_close(trace);
    return done ? EXIT_SUCCESS : EXIT_FAILURE;
}
