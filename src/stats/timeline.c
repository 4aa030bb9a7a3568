#include "stats/timeline.h"

#include <math.h>
#include <stdlib.h>

#include "stats/json.h"

enum {
    RECENT_TICKS = 60 / TIMELINE_TICK_SECONDS,
    FINE_POINTS = 300,   /* a tick each: ten minutes */
    COARSE_POINTS = 360, /* a minute each: six hours */
    TOTAL = STORE_TYPES,
};

struct point {
    double time;
    struct sums sums;
    float ttl;
    float shallow_ttl;
    float size_goal;
};

/* Point n of a series is at n modulo its length. */
struct track {
    uint64_t ticks;
    struct point fine[FINE_POINTS];
    struct point coarse[COARSE_POINTS];
};

struct timeline {
    struct track *tracks[STORE_TYPES + 1]; /* by slot */
};

struct timeline *timeline_new(void)
{
    return calloc(1, sizeof(struct timeline));
}

void timeline_free(struct timeline *timeline)
{
    for (size_t i = 0; timeline && i <= TOTAL; i++)
        free(timeline->tracks[i]);
    free(timeline);
}

static void record(struct track **place, struct point point)
{
    if (!*place)
        *place = calloc(1, sizeof **place);
    struct track *track = *place;
    if (!track)
        return;
    track->fine[track->ticks % FINE_POINTS] = point;
    if (track->ticks % RECENT_TICKS == 0)
        track->coarse[track->ticks / RECENT_TICKS % COARSE_POINTS] = point;
    track->ticks++;
}

void timeline_record(struct timeline *timeline, const struct report *report)
{
    record(&timeline->tracks[TOTAL],
           (struct point){.time = report->uptime, .sums = traffic_sums(&report->total)});
    for (size_t i = 0; i < report->type_count; i++) {
        const struct type_report *type = &report->types[i];
        record(&timeline->tracks[type->slot],
               (struct point){report->uptime, traffic_sums(&type->traffic), (float)type->status.ttl,
                              (float)type->status.shallow_ttl, (float)type->status.size_goal});
    }
}

static void add_recent(const struct track *track, struct traffic *traffic)
{
    struct sums then = {0}, now = traffic_sums(traffic);
    if (track && track->ticks > RECENT_TICKS)
        then = track->fine[(track->ticks - 1 - RECENT_TICKS) % FINE_POINTS].sums;
    traffic->recent = ratios_since(&then, &now);
}

void timeline_add_recent(const struct timeline *timeline, struct report *report)
{
    add_recent(timeline->tracks[TOTAL], &report->total);
    for (size_t i = 0; i < report->type_count; i++)
        add_recent(timeline->tracks[report->types[i].slot], &report->types[i].traffic);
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

/* The coarse series up to where the fine one begins, and then that. */
static json_t *track_json(const struct track *track)
{
    json_t *rows = json_array();
    const struct point *last = NULL;
    uint64_t ticks = track ? track->ticks : 0;
    uint64_t span = (uint64_t)(COARSE_POINTS - 1) * RECENT_TICKS;
    for (uint64_t tick = ticks > span ? ticks - span : 0; tick < ticks; tick++) {
        bool fine = ticks - tick <= FINE_POINTS;
        if (!fine && tick % RECENT_TICKS != 0)
            continue;
        const struct point *point = fine ? &track->fine[tick % FINE_POINTS]
                                         : &track->coarse[tick / RECENT_TICKS % COARSE_POINTS];
        if (last)
            json_array_append_new(rows, interval_json(last, point));
        last = point;
    }
    return rows;
}

json_t *timeline_json(const struct timeline *timeline, const struct report *report)
{
    json_t *types = json_object();
    for (size_t i = 0; i < report->type_count; i++)
        json_object_set_new(types, report->types[i].config->name,
                            track_json(timeline->tracks[report->types[i].slot]));
    return json_pack("{s:o,s:[ssssssssss],s:o}", "uptime_seconds", json_figure(report->uptime),
                     "columns", "uptime_seconds", "interval_seconds", "requests", "bytes_requested",
                     "ohr", "bhr", "size_bytes", "target_size_bytes", "ttl_seconds",
                     "shallow_ttl_seconds", "types", types);
}
