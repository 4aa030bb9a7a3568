#include "proxy/purge/fleet.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"
#include "fleet/barrier.h"
#include "fleet/checkpoint.h"
#include "fleet/stream.h"
#include "proxy/purge/parents.h"
#include "proxy/purge/queue.h"
#include "proxy/runtime/state.h"

enum {
    QUEUE_MAX = 1024,
    CHECKPOINT_SECONDS = 1,
};

/* A purge that this node was asked for. */
struct local_purge {
    struct fleet *fleet;
    struct purge_order order;
    struct publication publication;
    size_t unanswered;     /* of its entries, by Redis */
    char name[48];         /* by which we know its entry in the stream */
    struct purge_job *job; /* that entry's, if it came back before this ended */
    char cause[256];
    void (*done)(void *context, const struct purge_outcome *outcome);
    void *context;
    LIST_ENTRY(local_purge) link;
    char text[];
};

struct fleet {
    struct proxy *proxy;
    bool has_redis;
    struct stream *stream;
    struct purge_queue queue;
    struct position latest; /* of the entries taken */
    struct position goal;   /* the stream's end when it was first reached */
    LIST_HEAD(, local_purge) local_purges;
    uint64_t local_count;

    struct checkpoint checkpoint;
    struct alarm checkpoint_due;
    bool checkpoint_is_behind;
    bool checkpoint_failed;
    struct fleet_report counts;
};

static void write_checkpoint(void *context)
{
    struct fleet *fleet = context;
    const char *directory = fleet->proxy->generation->config->cache.state_dir;
    fleet->checkpoint_is_behind = false;
    bool failed = directory && !checkpoint_write(directory, &fleet->checkpoint);
    if (failed && !fleet->checkpoint_failed)
        log_warning("cannot note the fleet's purges in %s: %s", directory, strerror(errno));
    fleet->checkpoint_failed = failed;
}

static void trust_if_caught_up(struct fleet *fleet, struct position passed)
{
    if (position_is_known(fleet->goal) && !position_precedes(passed, fleet->goal))
        fleet->proxy->doubted_before = -INFINITY;
}

static void on_passed(void *context, struct position position)
{
    struct fleet *fleet = context;
    barrier_passed(fleet->proxy->barrier, position);
    trust_if_caught_up(fleet, position);
    if (fleet->queue.lapsed)
        return;
    fleet->checkpoint.position = position;
    if (!fleet->checkpoint_is_behind)
        alarm_set(&fleet->checkpoint_due, CHECKPOINT_SECONDS);
    fleet->checkpoint_is_behind = true;
}

static void on_caught_up(void *context)
{
    struct fleet *fleet = context;
    if (!position_is_known(fleet->goal))
        fleet->goal = fleet->latest;
    if (fleet->queue.count == 0)
        trust_if_caught_up(fleet, fleet->goal);
}

static bool has_room(void *context)
{
    return ((struct fleet *)context)->queue.count < QUEUE_MAX;
}

static bool on_gap(void *context, struct position position)
{
    struct fleet *fleet = context;
    struct purge_order everything = {.kind = PURGE_EVERYTHING, .soft = true};
    struct purge_job *job = purge_queue_add(&fleet->queue, position, &everything);
    if (!job)
        return false;
    if (position_is_known(fleet->latest)) {
        fleet->counts.gaps++;
        log_warning("the stream of purges no longer reaches back to %s: marking everything stale",
                    position_format(fleet->latest).text);
    }
    fleet->latest = position;
    fleet->goal = (struct position){0};
    fleet->proxy->doubted_before = clock_monotonic(); /* at once, since the sweep takes a while */
    barrier_raise_to(fleet->proxy->barrier, position, true, clock_monotonic());
    purge_job_start(job);
    return true;
}

static struct view selector_of(enum purge_kind kind)
{
    return kind == PURGE_EVERYTHING ? VIEW("everything") : view_of(purge_selectors[kind]);
}

static bool read_order(const struct stream_entry *entry, struct purge_order *order)
{
    *order =
        (struct purge_order){.text = entry->text, .soft = entry->soft, .origin = entry->origin};
    for (; order->kind <= PURGE_EVERYTHING; order->kind++)
        if (view_equals(entry->selector, selector_of(order->kind)))
            return purge_order_is_valid(order);
    return false;
}

/* Our own purge is not applied twice, which would also take what has been fetched since. */
static void await_local(struct fleet *fleet, struct view name, struct purge_job *job)
{
    struct local_purge *local;
    LIST_FOREACH (local, &fleet->local_purges, link) {
        if (!local->job && view_equals(name, view_of(local->name))) {
            local->job = job;
            return;
        }
    }
    purge_job_finish(job);
}

static bool on_entry(void *context, struct position position, const struct stream_entry *entry)
{
    struct fleet *fleet = context;
    struct purge_order order;
    bool valid = read_order(entry, &order);
    struct purge_job *job = purge_queue_add(&fleet->queue, position, &order);
    if (!job)
        return false;
    fleet->latest = position;
    if (!valid) {
        if (entry->selector.len > 0)
            log_warning("entry %s in the stream of purges is not understood, and is skipped",
                        position_format(position).text);
        purge_job_finish(job);
    } else if (view_starts_with(entry->from, view_of(fleet->proxy->instance))) {
        await_local(fleet, entry->from, job);
    } else {
        fleet->counts.received++;
        barrier_raise_to(fleet->proxy->barrier, position, false, clock_monotonic());
        purge_job_start(job);
    }
    return true;
}

static void end_local(struct local_purge *local, struct purge_outcome outcome)
{
    outcome.has_fleet = local->fleet->has_redis;
    outcome.unpublished = local->cause[0] ? local->cause : NULL;
    local->done(local->context, &outcome);
    LIST_REMOVE(local, link);
    if (local->job)
        (outcome.applied ? purge_job_finish : purge_job_start)(local->job);
    free(local);
}

static void on_local_applied(void *context, uint64_t objects, bool durable)
{
    struct local_purge *local = context;
    local->fleet->queue.lapsed |= !durable;
    end_local(local,
              (struct purge_outcome){.applied = true, .durable = durable, .objects = objects});
}

static bool has_parents(const struct config *config)
{
    for (size_t i = 0; i < config->origin_count; i++)
        if (config->origins[i].parents.count > 0)
            return true;
    return false;
}

static void raise_for_unshared_purge(struct fleet *fleet, const struct purge_order *order)
{
    const struct config *config = fleet->proxy->generation->config;
    struct moment now = clock_now();
    struct url url;
    if (order->kind == PURGE_URL && url_parse(order->text, &url))
        parents_raise_url(fleet->proxy, config, &url);
    else
        barrier_raise_all(fleet->proxy->barrier, now.monotonic);
    /* Rounded up, so that a burst of purges needs one write a second. */
    if (has_parents(config) && now.wall > (double)fleet->checkpoint.unshared_purge) {
        fleet->checkpoint.unshared_purge = (uint64_t)ceil(now.wall);
        write_checkpoint(fleet);
    }
}

static void on_published(void *context, struct position position, const char *cause)
{
    struct local_purge *local = context;
    struct fleet *fleet = local->fleet;
    if (cause)
        snprintf(local->cause, sizeof local->cause, "%s", cause);
    if (--local->unanswered > 0)
        return;
    if (local->cause[0]) {
        fleet->counts.unpublished += fleet->has_redis;
        raise_for_unshared_purge(fleet, &local->order);
    } else {
        barrier_raise_to(fleet->proxy->barrier, position, false, clock_monotonic());
    }
    if (purge_start(fleet->proxy, &local->order, on_local_applied, local) != PURGE_STARTED)
        end_local(local, (struct purge_outcome){0});
}

/* Nodes of release f2cfddd know no list of tags, and no tag fields but Surrogate-Key and Cache-Tag.
 * A configuration that is written for them expects no more. */
static bool needs_stand_in(const struct config *config, const struct purge_order *order)
{
    if (order->kind != PURGE_TAG)
        return order->kind == PURGE_EVERYTHING;
    for (size_t i = 0; i < config->origin_count; i++)
        if (config->origins[i].purge_from.count > 0 || config->origins[i].tag_headers.count > 0)
            return true;
    return view_has(order->text, '\n');
}

/* Where those nodes would purge too little, they are told to purge every type, which takes an entry
 * each. Other nodes skip all but the last. */
static void publish(struct fleet *fleet, struct local_purge *local)
{
    const struct config *config = fleet->proxy->generation->config;
    const struct purge_order *order = &local->order;
    struct stream_entry entry = {.selector = VIEW(""),
                                 .text = VIEW(""),
                                 .soft = order->soft,
                                 .from = view_of(local->name),
                                 .origin = order->origin};
    size_t types = needs_stand_in(config, order) ? config->type_count : 0;
    for (size_t i = 0; i + 1 < types; i++) {
        entry.stand_in = view_of(config->types[i].name);
        local->unanswered++;
        stream_publish(fleet->stream, &entry, &local->publication);
    }
    entry.stand_in = types > 0 ? view_of(config->types[types - 1].name) : VIEW("");
    entry.selector = selector_of(order->kind);
    entry.text = order->text;
    stream_publish(fleet->stream, &entry, &local->publication);
}

enum purge_result fleet_purge(struct proxy *proxy, const struct purge_order *order,
                              void (*done)(void *context, const struct purge_outcome *outcome),
                              void *context)
{
    struct fleet *fleet = proxy->fleet;
    if (!purge_order_is_valid(order))
        return PURGE_BAD_URL;
    struct local_purge *local = malloc(sizeof *local + purge_order_size(order));
    if (!local)
        return PURGE_NO_MEMORY;
    *local = (struct local_purge){.fleet = fleet,
                                  .publication = {.done = on_published, .context = local},
                                  .unanswered = 1,
                                  .done = done,
                                  .context = context};
    local->order = purge_order_copy(order, local->text);
    snprintf(local->name, sizeof local->name, "%s-%ju", proxy->instance,
             (uintmax_t)++fleet->local_count);
    LIST_INSERT_HEAD(&fleet->local_purges, local, link);

    if (fleet->stream)
        publish(fleet, local);
    else
        on_published(local, (struct position){0}, "there is no Redis");
    return PURGE_STARTED;
}

static bool follow_stream(struct fleet *fleet, double now)
{
    static const struct stream_handler handler = {has_room, on_entry, on_gap, on_caught_up};
    struct proxy *proxy = fleet->proxy;
    fleet->has_redis = true;
    fleet->latest = fleet->checkpoint.position;
    proxy->doubted_before = now;
    barrier_raise_to(proxy->barrier, fleet->latest, false, now);
    barrier_passed(proxy->barrier, fleet->latest);
    fleet->stream = stream_new(proxy->control, &proxy->generation->config->fleet, fleet->latest,
                               &handler, fleet);
    return fleet->stream != NULL;
}

bool fleet_start(struct proxy *proxy)
{
    const struct config *config = proxy->generation->config;
    struct moment now = clock_now();
    struct fleet *fleet = proxy->fleet = calloc(1, sizeof *fleet);
    if (!fleet)
        return false;
    fleet->proxy = proxy;
    fleet->queue = (struct purge_queue){.proxy = proxy, .passed = on_passed, .context = fleet};
    if (config->cache.state_dir)
        fleet->checkpoint = checkpoint_read(config->cache.state_dir);
    if (fleet->checkpoint.unshared_purge > 0)
        barrier_raise_all(proxy->barrier,
                          now.monotonic -
                              fmax(now.wall - (double)fleet->checkpoint.unshared_purge, 0));
    return purge_queue_init(&fleet->queue, proxy->control) &&
           alarm_init(&fleet->checkpoint_due, proxy->control, write_checkpoint, fleet) &&
           (!config->fleet.redis || follow_stream(fleet, now.monotonic));
}

void fleet_disconnect(struct proxy *proxy)
{
    if (!proxy->fleet)
        return;
    stream_free(proxy->fleet->stream);
    proxy->fleet->stream = NULL;
}

void fleet_stop(struct proxy *proxy)
{
    struct fleet *fleet = proxy->fleet;
    if (!fleet)
        return;
    if (fleet->checkpoint_is_behind)
        write_checkpoint(fleet);
    purge_queue_destroy(&fleet->queue);
    alarm_destroy(&fleet->checkpoint_due);
    free(fleet);
    proxy->fleet = NULL;
}

struct fleet_report fleet_report(const struct proxy *proxy)
{
    const struct fleet *fleet = proxy->fleet;
    struct fleet_report report = fleet->counts;
    report.has_redis = fleet->has_redis;
    report.connected = fleet->stream && stream_is_connected(fleet->stream);
    report.caught_up = report.connected && isinf(proxy->doubted_before);
    report.backlog = fleet->queue.count;
    return report;
}
