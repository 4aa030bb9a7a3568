#include "sim/replay.h"

#include <math.h>
#include <stdlib.h>

#include "sim/feed.h"
#include "sim/output.h"
#include "sim/timed_cache.h"

struct run {
    const struct setup *setup;
    struct outcome *outcome;
    struct sim_cache *cache;
    struct sim_validity validity;
    bool is_timed;
    bool has_validity;
    uint64_t played;
    double end; /* NaN if it is not known yet */
    double now;
    double start; /* of the measurement */
    struct sim_usage at_start;
    struct sim_usage *types_at_start;
    struct mark *marks;
};

struct target target_of(const struct policy_settings *policy)
{
    return (struct target){target_ratio(policy), target_measure(policy) == BY_BYTES,
                           has_floor(policy)};
}

void target_apply(struct target target, struct policy_settings *policy)
{
    double ohr = target.by_bytes ? 0 : target.ratio, bhr = target.by_bytes ? target.ratio : 0;
    policy->min_ohr = target.is_floor ? ohr : 0;
    policy->min_bhr = target.is_floor ? bhr : 0;
    policy->target_ohr = target.is_floor ? 0 : ohr;
    policy->target_bhr = target.is_floor ? 0 : bhr;
    policy->target_size = 0;
    policy->target_normalized_size = 0;
    policy->ttl = 0;
}

struct policy_settings setup_policy(const struct setup *setup, size_t type)
{
    struct policy_settings policy = setup->types[type].policy;
    if (setup->algorithm)
        policy.kind = setup->algorithm->kind;
    if (setup->target.ratio > 0)
        target_apply(setup->target, &policy);
    return policy;
}

static struct sim_cache *timed_cache_for(const struct setup *setup)
{
    struct policy_settings *policies = allocate(setup->type_count, sizeof *policies);
    for (size_t i = 0; i < setup->type_count; i++) {
        policies[i] = setup_policy(setup, i);
        if (!policy_has(policies[i].kind, TRAIT_STEERED)) {
            double ttl = setup->timer > 0 ? setup->timer : policies[i].ttl;
            policies[i] =
                (struct policy_settings){policies[i].kind, .max_size = policies[i].max_size,
                                         .prefer = policies[i].prefer, .ttl = ttl, .max_ttl = ttl};
        }
    }
    struct sim_cache *cache = timed_cache_new(policies, setup->type_count, setup->memory);
    free(policies);
    return cache;
}

static void create_cache(struct run *run)
{
    const struct setup *setup = run->setup;
    run->is_timed = !setup->algorithm || !setup->algorithm->create;
    if (run->is_timed) {
        run->cache = timed_cache_for(setup);
        return;
    }
    run->cache = setup->algorithm->create(&(struct baseline_settings){
        .capacity = setup->memory,
        .by_bytes = setup->target.by_bytes,
        .seed = setup->seed,
        .validity = run->has_validity ? &run->validity : NULL,
        .future = setup->future,
        .price = setup->price,
    });
}

static const struct mark *take_marks(struct run *run)
{
    const struct sim_usage *usage = &run->cache->usage;
    for (size_t i = 0; i < run->setup->type_count; i++) {
        struct type_outcome *type = &run->outcome->types[i];
        if (run->is_timed)
            type->status = policy_status(timed_cache_policy(run->cache, i));
        run->marks[i] = (struct mark){
            .counts = type->counts,
            .time = run->now,
            .byte_seconds = usage->byte_seconds,
            .reserved_byte_seconds = usage->reserved_byte_seconds,
            .metadata_byte_seconds = usage->metadata_byte_seconds,
            .ttl = type->status.ttl,
            .shallow_ttl = type->status.shallow_ttl,
        };
    }
    return run->marks;
}

static void start_measuring(struct run *run)
{
    run->start = run->now;
    run->cache->usage.peak_size = run->cache->usage.size;
    run->at_start = run->cache->usage;
    for (size_t i = 0; run->is_timed && i < run->setup->type_count; i++)
        run->types_at_start[i] = *timed_cache_usage(run->cache, i);
    timeline_start(&run->outcome->timeline, run->setup->type_count, run->start, run->end);
}

static bool play(struct run *run, const struct sim_request *request, uint64_t number)
{
    run->now = request->time;
    if (run->setup->max_object_size > 0 && request->size > run->setup->max_object_size)
        return false;
    if (!run->has_validity)
        return run->cache->request(run->cache, request, true);
    run->validity.now = sim_validity_clock(&run->validity, request->time, number);
    bool valid = sim_validity_holds(&run->validity, request->object);
    bool hit = run->cache->request(run->cache, request, valid) && valid;
    sim_validity_note(&run->validity, request, hit);
    return hit;
}

static void count(struct hit_counts *counts, uint64_t size, bool hit)
{
    counts->requests++;
    counts->hits += hit;
    counts->bytes_requested += (double)size;
    counts->bytes_hit += (double)(hit ? size : 0);
}

static void step(struct run *run, struct sim_request request)
{
    uint64_t number = run->played++;
    struct outcome *outcome = run->outcome;
    uint32_t trace_type = request.type;
    if (run->setup->type_count == 1)
        request.type = 0;
    if (number < run->setup->warmup) {
        play(run, &request, number);
        return;
    }
    if (number == run->setup->warmup)
        start_measuring(run);
    if (request.time >= outcome->timeline.due)
        timeline_add(&outcome->timeline, take_marks(run), request.time);
    bool hit = play(run, &request, number);
    count(&outcome->figures.counts, request.size, hit);
    count(&outcome->types[request.type].counts, request.size, hit);
    count(&outcome->by_trace_type[trace_type], request.size, hit);
}

static void play_block(struct run *run, const struct feed_block *block)
{
    enum {
        LOOK_AHEAD = 8
    };
    struct sim_cache *cache = run->cache;
    run->validity.epoch = block->epoch;
    for (size_t i = 0; i < block->count; i++) {
        if (cache->expect && i + LOOK_AHEAD < block->count)
            cache->expect(cache, block->requests[i + LOOK_AHEAD].object);
        step(run, block->requests[i]);
    }
}

/* A trace of one instant has no mean over time; what is held at its end stands in. */
static double mean_over_time(const struct run *run, double sum, uint64_t at_end)
{
    return run->now > run->start ? sum / (run->now - run->start) : (double)at_end;
}

static double mean_reserved(const struct run *run, const struct sim_usage *from,
                            const struct sim_usage *to)
{
    return mean_over_time(run, to->reserved_byte_seconds - from->reserved_byte_seconds, 0);
}

static void conclude_type(struct run *run, size_t index)
{
    struct type_outcome *type = &run->outcome->types[index];
    struct policy_settings policy = setup_policy(run->setup, index);
    struct target target = target_of(&policy);
    if (target.ratio == 0)
        target.ratio = hit_counts_ratio(&type->counts, false);
    type->outage = timeline_outage(&run->outcome->timeline, index, target);
    type->is_timed = run->is_timed;
    if (run->is_timed) {
        const struct sim_usage *usage = timed_cache_usage(run->cache, index);
        const struct sim_usage *at_start = &run->types_at_start[index];
        type->mean_size =
            mean_over_time(run, usage->byte_seconds - at_start->byte_seconds, usage->size);
        type->mean_reserved = mean_reserved(run, at_start, usage);
    }
}

static double peak_metadata(const struct timeline *timeline)
{
    double peak = 0;
    for (int i = 0; i < 100; i++) {
        const struct mark *from = timeline_at(timeline, 0, i / 100.0);
        const struct mark *to = timeline_at(timeline, 0, (i + 1) / 100.0);
        peak = fmax(peak, ratio_of(to->metadata_byte_seconds - from->metadata_byte_seconds,
                                   to->time - from->time));
    }
    return peak;
}

static void conclude(struct run *run)
{
    struct figures *figures = &run->outcome->figures;
    const struct sim_usage *usage = &run->cache->usage;
    timeline_finish(&run->outcome->timeline, take_marks(run), run->now);
    double byte_seconds = usage->byte_seconds - run->at_start.byte_seconds;
    figures->duration = run->now - run->start;
    figures->mean_size = mean_over_time(run, byte_seconds, usage->size);
    figures->mean_reserved = mean_reserved(run, &run->at_start, usage);
    figures->peak_size = (double)usage->peak_size;
    figures->mean_metadata =
        mean_over_time(run, usage->metadata_byte_seconds - run->at_start.metadata_byte_seconds, 0);
    figures->peak_metadata = peak_metadata(&run->outcome->timeline);
    figures->normalized_size = ratio_of(byte_seconds, figures->counts.bytes_requested);
    for (size_t i = 0; i < run->setup->type_count; i++) {
        const struct type_outcome *type = &run->outcome->types[i];
        conclude_type(run, i);
        figures->outage += type->outage * ratio_of((double)type->counts.requests,
                                                   (double)figures->counts.requests);
    }
}

void replay(struct trace *trace, const struct setup *setup, struct outcome *outcome)
{
    *outcome = (struct outcome){
        .types = allocate(setup->type_count, sizeof *outcome->types),
        .by_trace_type =
            allocate(type_count_bound(trace_types(trace)), sizeof *outcome->by_trace_type),
    };
    struct run run = {
        .setup = setup,
        .outcome = outcome,
        .validity = {.types = setup->types, .valid_requests = setup->valid_requests},
        .has_validity = setup->valid_requests > 0,
        .end = trace_is_stored(trace) ? trace_summary(trace)->duration : NAN,
        .types_at_start = allocate(setup->type_count, sizeof *run.types_at_start),
        .marks = allocate(setup->type_count, sizeof *run.marks),
    };
    for (size_t i = 0; i < setup->type_count; i++)
        run.has_validity |= setup->types[i].cache.valid_for > 0;
    create_cache(&run);
    run.cache->overhead = setup->overhead;

    struct feed *feed = feed_start(trace);
    for (const struct feed_block *block; (block = feed_next(feed));)
        play_block(&run, block);
    feed_end(feed);
    if (outcome->figures.counts.requests > 0)
        conclude(&run);
    run.cache->free(run.cache);
    free(run.validity.ends.items);
    free(run.types_at_start);
    free(run.marks);
}

void outcome_free(struct outcome *outcome)
{
    timeline_free(&outcome->timeline);
    free(outcome->types);
    free(outcome->by_trace_type);
}

struct figures replay_figures(struct trace *trace, const struct setup *setup)
{
    struct outcome outcome;
    replay(trace, setup, &outcome);
    outcome_free(&outcome);
    return outcome.figures;
}

json_t *figures_json(const struct figures *figures)
{
    json_t *object = hit_counts_json(&figures->counts);
    json_set_figure(object, "mean_size_bytes", figures->mean_size);
    json_set_count(object, "peak_size_bytes", (uint64_t)figures->peak_size);
    json_set_figure(object, "mean_metadata_bytes", figures->mean_metadata);
    json_set_figure(object, "normalized_size_seconds", figures->normalized_size);
    json_set_figure(object, "outage_fraction", figures->outage);
    return object;
}
