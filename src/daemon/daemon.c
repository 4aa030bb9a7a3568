#include "daemon/daemon.h"

#include <event2/event.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/signalfd.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "admin/admin.h"
#include "base/check.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/units.h"
#include "daemon/sockets.h"
#include "daemon/workers.h"
#include "frontend/frontend.h"
#include "proxy/control/saved_state.h"
#include "proxy/purge/fleet.h"

struct daemon {
    const struct config_source *source;
    struct loop control;
    struct workers *workers;
    struct proxy *proxy;
    struct saved_state *saved_state; /* NULL without a state_dir */
    struct admin *admin;
    struct tls *tls;
    struct frontend *frontends[CONFIG_WORKERS_MAX];
    struct connection_counts counts;

    int signals;
    struct event *signalled;
    struct event *watchdog;
    struct letter drained;
    _Atomic size_t draining_workers;
    bool draining;
    uint64_t reloads;
    uint64_t failed_reloads;
};

static sigset_t handled_signals(void)
{
    static const int numbers[] = {SIGHUP, SIGUSR1, SIGTERM, SIGINT};
    sigset_t set;
    sigemptyset(&set);
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        sigaddset(&set, numbers[i]);
    return set;
}

void daemon_block_signals(void)
{
    sigset_t set = handled_signals();
    sigprocmask(SIG_BLOCK, &set, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN); /* a log at its size limit fails a write instead */
}

static void configure_worker(void *context, size_t worker)
{
    struct daemon *daemon = context;
    frontend_configure(daemon->frontends[worker], &proxy_config(daemon->proxy)->server,
                       daemon->tls);
    proxy_worker_refresh(proxy_worker(daemon->proxy, worker));
}

static bool apply_config(struct daemon *daemon, struct loaded_config *next, struct buffer *errors)
{
    if (config_needs_restart(proxy_config(daemon->proxy), next->config, errors) ||
        !admin_check_exposure(daemon->admin, &next->config->admin, errors))
        return false;
    struct config *config = next->config;
    next->config = NULL;
    if (!proxy_configure(daemon->proxy, config, errors))
        return false;
    admin_set_token(daemon->admin, next->token);
    next->token = NULL;
    struct tls *old = daemon->tls;
    daemon->tls = next->tls;
    next->tls = old;
    workers_call(daemon->workers, configure_worker, daemon);
    return true;
}

static bool reload(void *context, struct buffer *errors)
{
    struct daemon *daemon = context;
    if (daemon->draining) {
        buffer_add(errors, VIEW("the daemon is stopping\n"));
        return false;
    }
    sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%.0f", clock_monotonic() * 1e6);
    struct loaded_config next;
    bool done = loaded_config_read(&next, daemon->source, daemon->tls, errors) &&
                apply_config(daemon, &next, errors);
    loaded_config_free(&next);
    for (struct view lines = buffer_view(errors); lines.len > 0;) {
        struct view line = view_split(&lines, '\n');
        log_error("%.*s", VIEW_ARGS(line));
    }
    if (done) {
        daemon->reloads++;
        log_info("reloaded");
    } else {
        daemon->failed_reloads++;
        log_error("the reload was refused; the old configuration goes on serving");
    }
    sd_notifyf(0, "READY=1\nSTATUS=Serving%s", done ? "" : "; the last reload was refused");
    return done;
}

static void on_all_drained(void *context)
{
    event_base_loopexit(((struct daemon *)context)->control.base, NULL);
}

static void on_worker_drained(void *context)
{
    struct daemon *daemon = context;
    if (atomic_fetch_sub(&daemon->draining_workers, 1) == 1)
        mailbox_post(daemon->control.mailbox, &daemon->drained);
}

static void drain_worker(void *context, size_t worker)
{
    struct daemon *daemon = context;
    frontend_drain(daemon->frontends[worker], on_worker_drained, daemon);
}

/* A second signal does not wait. */
static void drain(struct daemon *daemon)
{
    if (daemon->draining) {
        on_all_drained(daemon);
        return;
    }
    double seconds = proxy_config(daemon->proxy)->server.drain_timeout;
    struct timeval timeout = clock_interval(seconds);
    daemon->draining = true;
    daemon->draining_workers = workers_count(daemon->workers);
    sd_notify(0, "STOPPING=1\nSTATUS=Draining");
    workers_call(daemon->workers, drain_worker, daemon);
    event_base_loopexit(daemon->control.base, &timeout);
    log_info("draining, for at most %s", format_duration(seconds).text);
}

static void on_signal(evutil_socket_t signals, short what, void *context)
{
    (void)what;
    struct daemon *daemon = context;
    struct signalfd_siginfo info;
    if (read(signals, &info, sizeof info) != sizeof info)
        return;
    if (info.ssi_signo == SIGHUP) {
        struct buffer errors = {0};
        reload(daemon, &errors);
        buffer_free(&errors);
    } else if (info.ssi_signo == SIGUSR1) {
        proxy_reopen_log(daemon->proxy);
    } else {
        drain(daemon);
    }
}

static void do_nothing(void *context, size_t worker)
{
    (void)context, (void)worker;
}

/* Every worker must answer first, so that one that hangs gets the daemon restarted. */
static void on_watchdog(evutil_socket_t socket, short what, void *context)
{
    (void)socket, (void)what;
    workers_call(((struct daemon *)context)->workers, do_nothing, NULL);
    sd_notify(0, "WATCHDOG=1");
}

static bool watch(struct daemon *daemon)
{
    struct event_base *base = daemon->control.base;
    sigset_t set = handled_signals();
    daemon->signals = signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
    daemon->signalled = event_new(base, daemon->signals, EV_READ | EV_PERSIST, on_signal, daemon);
    daemon->watchdog = event_new(base, -1, EV_PERSIST, on_watchdog, daemon);
    if (daemon->signals < 0 || !daemon->signalled || !daemon->watchdog ||
        event_add(daemon->signalled, NULL) != 0)
        return false;
    uint64_t microseconds;
    if (sd_watchdog_enabled(0, &microseconds) <= 0)
        return true;
    struct timeval interval = clock_interval((double)microseconds / 1e6 / 3);
    return event_add(daemon->watchdog, &interval) == 0;
}

static bool is_draining(void *context)
{
    return ((struct daemon *)context)->draining;
}

static void complete_report(void *context, struct report *report)
{
    const struct daemon *daemon = context;
    report->connections_open = daemon->counts.open;
    report->connections_accepted = daemon->counts.accepted;
    report->connections_refused = daemon->counts.refused;
    report->reloads = daemon->reloads;
    report->failed_reloads = daemon->failed_reloads;
}

static bool take_socket(void *context, enum role role, size_t worker, int socket)
{
    struct daemon *daemon = context;
    if (role == ROLE_ADMIN)
        return admin_listen(daemon->admin, socket);
    return frontend_listen(daemon->frontends[worker], socket, role == ROLE_HTTPS);
}

static bool add_listening_parts(struct daemon *daemon, struct loaded_config *loaded)
{
    daemon->tls = loaded->tls;
    loaded->tls = NULL;
    daemon->admin = admin_new(daemon->control.base, daemon->proxy,
                              (struct admin_hooks){reload, is_draining, complete_report, daemon});
    if (!daemon->admin)
        return false;
    admin_set_token(daemon->admin, loaded->token);
    loaded->token = NULL;
    for (size_t i = 0; i < workers_count(daemon->workers); i++) {
        daemon->frontends[i] = frontend_new(workers_loops(daemon->workers)[i].base,
                                            proxy_worker(daemon->proxy, i), &daemon->counts);
        if (!daemon->frontends[i])
            return false;
        frontend_configure(daemon->frontends[i], &proxy_config(daemon->proxy)->server, daemon->tls);
    }
    return true;
}

static bool report_no_resources(struct buffer *errors)
{
    buffer_add(errors, VIEW("cannot start: out of memory, threads or file descriptors\n"));
    return false;
}

/* A large cache takes longer to read or write than systemd would wait. */
static void extend_timeout(void)
{
    sd_notify(0, "EXTEND_TIMEOUT_USEC=60000000");
}

static bool restore(struct daemon *daemon, struct buffer *errors)
{
    daemon->saved_state = saved_state_restore(daemon->proxy, extend_timeout, errors);
    return daemon->saved_state != NULL;
}

static bool start(struct daemon *daemon, struct loaded_config *loaded, struct buffer *errors)
{
    struct config *config = loaded->config;
    daemon->workers = workers_new(config->server.workers);
    if (!daemon->workers || !loop_open(&daemon->control) || !watch(daemon))
        return report_no_resources(errors);
    size_t count = workers_count(daemon->workers);
    loaded->config = NULL;
    daemon->proxy =
        proxy_new(config, daemon->control.base, workers_loops(daemon->workers), count, errors);
    if (!daemon->proxy)
        return false;
    if (!add_listening_parts(daemon, loaded))
        return report_no_resources(errors);
    if (!sockets_open(config, count, (struct socket_taker){take_socket, daemon}, errors) ||
        !admin_check_exposure(daemon->admin, &config->admin, errors))
        return false;
    if (config->cache.state_dir && !restore(daemon, errors))
        return false;
    if (!fleet_start(daemon->proxy) || !workers_start(daemon->workers))
        return report_no_resources(errors);
    log_info("ready, with %zu worker%s and %s of memory", count, count == 1 ? "" : "s",
             format_size((double)config->cache.memory).text);
    sd_notify(0, "READY=1\nSTATUS=Serving");
    return true;
}

/* With the threads ended, this one takes every part down. */
static void stop(struct daemon *daemon)
{
    if (daemon->workers)
        workers_stop(daemon->workers);
    for (size_t i = 0; i < CONFIG_WORKERS_MAX && daemon->frontends[i]; i++)
        frontend_free(daemon->frontends[i]);
    if (daemon->proxy)
        proxy_quiesce(daemon->proxy);
    admin_free(daemon->admin);
    saved_state_save(daemon->saved_state);
    proxy_free(daemon->proxy);
    tls_free(daemon->tls);
    if (daemon->signalled)
        event_free(daemon->signalled);
    if (daemon->watchdog)
        event_free(daemon->watchdog);
    if (daemon->signals >= 0)
        close(daemon->signals);
    workers_free(daemon->workers);
    loop_close(&daemon->control);
}

bool daemon_run(struct loaded_config *loaded, const struct config_source *source,
                struct buffer *errors)
{
    struct daemon daemon = {.source = source,
                            .signals = -1,
                            .drained = {.deliver = on_all_drained, .context = &daemon}};
    bool started = start(&daemon, loaded, errors);
    if (started)
        event_base_dispatch(daemon.control.base);
    stop(&daemon);
    if (started)
        log_info("stopped");
    return started;
}
