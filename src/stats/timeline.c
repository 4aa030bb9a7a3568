#include "stats/timeline.h"

#include <math.h>
#include <stdlib.h>
#include <sys/param.h>

#include "stats/json.h"

enum {
    RECENT_TICKS = 60 / TIMELINE_TICK_SECONDS,
    SPAN_TICKS = 6 * 60 * RECENT_TICKS,
    MANY_TYPES = 128, /* more have less detail */
};

/* The last `fine_ticks` are all kept, and of earlier ones the multiples of `step`. */
struct detail {
    uint32_t fine_ticks;
    uint32_t step;
};

static const struct detail full_detail = {10 * RECENT_TICKS, RECENT_TICKS};
static const struct detail less_detail = {RECENT_TICKS + 1, 5 * RECENT_TICKS};

struct point {
    double time;
    struct sums sums;
    uint64_t size;
    float ttl;
    float shallow_ttl;
    float size_goal;
    uint32_t tick;
};

/* Oldest first. A tick at which nothing had changed has no point: the one before stands for it. */
struct track {
    struct point *points;
    uint32_t count;
    uint32_t capacity;
};

struct timeline {
    uint32_t ticks;
    struct track total;               /* has a point for each tick, and so gives its time */
    struct track tracks[STORE_TYPES]; /* by slot */
};

struct timeline *timeline_new(void)
{
    return calloc(1, sizeof(struct timeline));
}

void timeline_free(struct timeline *timeline)
{
    if (!timeline)
        return;
    for (size_t i = 0; i < STORE_TYPES; i++)
        free(timeline->tracks[i].points);
    free(timeline->total.points);
    free(timeline);
}

static struct detail detail_of(const struct report *report)
{
    return report->type_count > MANY_TYPES ? less_detail : full_detail;
}

/* The first tick from `tick` on that is kept, once there have been `ticks`. */
static uint32_t next_kept(uint32_t tick, uint32_t ticks, struct detail detail)
{
    uint32_t first_fine = ticks - MIN(ticks, detail.fine_ticks);
    if (tick >= first_fine)
        return tick;
    tick = MAX(tick, ticks - MIN(ticks, SPAN_TICKS));
    return MIN((tick + detail.step - 1) / detail.step * detail.step, first_fine);
}

/* Drops the points that stand for no tick that is kept, and leaves room for some more. */
static void thin_out(struct track *track, uint32_t ticks, struct detail detail)
{
    struct point *points = track->points;
    uint32_t count = 0;
    for (uint32_t i = 0; i < track->count; i++)
        if (i + 1 == track->count || next_kept(points[i].tick, ticks, detail) < points[i + 1].tick)
            points[count++] = points[i];
    track->count = count;
    uint32_t capacity = count + count / 8 + 1;
    if (capacity != track->capacity && (points = realloc(points, capacity * sizeof *points))) {
        track->points = points;
        track->capacity = capacity;
    }
}

static void append(struct track *track, struct point point, struct detail detail)
{
    if (track->count == track->capacity)
        thin_out(track, point.tick, detail);
    if (track->count < track->capacity)
        track->points[track->count++] = point;
}

static bool is_unchanged(const struct track *track, const struct point *point)
{
    const struct point *last = track->count > 0 ? &track->points[track->count - 1] : NULL;
    return last && last->sums.requests == point->sums.requests &&
           last->sums.bytes_requested == point->sums.bytes_requested && last->size == point->size &&
           last->ttl == point->ttl && last->shallow_ttl == point->shallow_ttl &&
           last->size_goal == point->size_goal;
}

void timeline_record(struct timeline *timeline, const struct report *report)
{
    uint32_t tick = timeline->ticks++;
    append(
        &timeline->total,
        (struct point){.time = report->uptime, .sums = traffic_sums(&report->total), .tick = tick},
        full_detail);
    for (size_t i = 0; i < report->type_count; i++) {
        const struct type_report *type = &report->types[i];
        struct track *track = &timeline->tracks[type->slot];
        struct point point = {report->uptime,
                              traffic_sums(&type->traffic),
                              type->traffic.usage.size,
                              (float)type->status.ttl,
                              (float)type->status.shallow_ttl,
                              (float)type->status.size_goal,
                              tick};
        if (!is_unchanged(track, &point))
            append(track, point, detail_of(report));
        else if (tick % less_detail.step == 0)
            thin_out(track, tick, detail_of(report));
    }
}

/* The point that stands for a tick; NULL if the track began later. */
static const struct point *point_for(const struct track *track, uint32_t tick)
{
    uint32_t low = 0, high = track->count;
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (track->points[middle].tick <= tick)
            low = middle + 1;
        else
            high = middle;
    }
    return low > 0 ? &track->points[low - 1] : NULL;
}

/* A track's state at the tick and time of `when`. False if it began later. */
static bool state_at(const struct track *track, const struct point *when, struct point *state)
{
    const struct point *point = when ? point_for(track, when->tick) : NULL;
    if (!point)
        return false;
    *state = *point;
    state->sums.byte_seconds += (double)point->size * (when->time - point->time);
    state->time = when->time;
    return true;
}

static void add_recent(const struct track *track, const struct point *since,
                       struct traffic *traffic)
{
    struct point then = {0};
    struct sums now = traffic_sums(traffic);
    state_at(track, since, &then);
    traffic->recent = ratios_since(&then.sums, &now);
}

void timeline_add_recent(const struct timeline *timeline, struct report *report)
{
    uint32_t ticks = timeline->ticks;
    const struct point *since =
        ticks > RECENT_TICKS ? point_for(&timeline->total, ticks - 1 - RECENT_TICKS) : NULL;
    add_recent(&timeline->total, since, &report->total);
    for (size_t i = 0; i < report->type_count; i++)
        add_recent(&timeline->tracks[report->types[i].slot], since, &report->types[i].traffic);
}

/* What happened between two points. */
static json_t *interval_json(const struct point *from, const struct point *to)
{
    struct ratios ratios = ratios_since(&from->sums, &to->sums);
    double seconds = to->time - from->time;
    return json_pack(
        "[o,o,I,I,o,o,o,o,o,o]", json_figure(to->time), json_figure(seconds),
        (json_int_t)(to->sums.requests - from->sums.requests),
        (json_int_t)(to->sums.bytes_requested - from->sums.bytes_requested),
        json_figure(ratios.ohr), json_figure(ratios.bhr),
        json_figure(round((to->sums.byte_seconds - from->sums.byte_seconds) / seconds)),
        json_figure(to->size_goal > 0 ? to->size_goal : NAN), json_figure(to->ttl),
        json_figure(to->shallow_ttl));
}

static json_t *track_json(const struct timeline *timeline, const struct track *track,
                          struct detail detail)
{
    json_t *rows = json_array();
    struct point last = {.time = INFINITY}, point;
    uint32_t ticks = timeline->ticks;
    for (uint32_t tick = 0; (tick = next_kept(tick, ticks, detail)) < ticks; tick++) {
        if (!state_at(track, point_for(&timeline->total, tick), &point))
            continue;
        if (last.time < point.time)
            json_array_append_new(rows, interval_json(&last, &point));
        last = point;
    }
    return rows;
}

json_t *timeline_json(const struct timeline *timeline, const struct report *report,
                      const struct type_report *only)
{
    json_t *types = json_object();
    for (size_t i = 0; i < report->type_count; i++) {
        const struct type_report *type = &report->types[i];
        if (only ? type == only : report->type_count <= MANY_TYPES || !type->config->per_origin)
            json_object_set_new(
                types, type->name,
                track_json(timeline, &timeline->tracks[type->slot], detail_of(report)));
    }
    return json_pack("{s:o,s:[ssssssssss],s:o}", "uptime_seconds", json_figure(report->uptime),
                     "columns", "uptime_seconds", "interval_seconds", "requests", "bytes_requested",
                     "ohr", "bhr", "size_bytes", "target_size_bytes", "ttl_seconds",
                     "shallow_ttl_seconds", "types", types);
}
