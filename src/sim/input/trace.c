#include "sim/input/trace.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "base/check.h"
#include "base/hash.h"
#include "base/log.h"
#include "base/units.h"
#include "sim/input/merge.h"
#include "sim/input/objects.h"
#include "sim/memory.h"
#include "sim/progress.h"
#include "sim/spool.h"

struct trace {
    struct trace_summary summary;
    struct type_names *types;
    struct merge *merge; /* NULL once it has ended */
    struct object_table objects;
    struct spool *spool;
    uint64_t late_requests; /* too far out of order to be put back */
    double greatest_delay;
    bool failed;
};

struct trace *trace_open(char *const *paths, size_t count, const struct config *config)
{
    struct trace *trace = allocate(1, sizeof *trace);
    trace->types = type_names_new(config);
    trace->merge = merge_open(paths, count, trace->types);
    if (trace->merge)
        return trace;
    trace_close(trace);
    return NULL;
}

static void forget_objects(struct trace *trace)
{
    free(trace->objects.slots);
    trace->objects = (struct object_table){0};
}

void trace_close(struct trace *trace)
{
    if (!trace)
        return;
    merge_close(trace->merge);
    forget_objects(trace);
    spool_free(trace->spool);
    type_names_free(trace->types);
    free(trace);
}

static struct sim_request request_of(struct trace *trace, const struct record *record)
{
    struct trace_summary *summary = &trace->summary;
    if (summary->requests++ == 0)
        summary->epoch = record->time;
    double time = record->time - summary->epoch;
    if (time >= summary->duration) {
        summary->duration = time;
    } else {
        trace->late_requests++;
        trace->greatest_delay = fmax(trace->greatest_delay, summary->duration - time);
    }

    struct known_object *object = object_table_find(&trace->objects, record->key, record->type);
    if (!record->not_modified) {
        object->size = record->size;
        object->type = record->type;
    }
    summary->objects = trace->objects.count;
    summary->bytes += (double)object->size;
    if (object->size > summary->largest_size)
        summary->largest_size = object->size;
    return (struct sim_request){summary->duration, object->size, object->number, object->type};
}

/* A spreadsheet saves a date as a count of days since 1900, which reads as a brief trace. */
static bool resembles_spreadsheet_dates(const struct trace_summary *summary)
{
    return summary->epoch > 30000 && summary->epoch < 60000 && summary->duration < 400 &&
           summary->epoch != floor(summary->epoch);
}

static void end_stream(struct trace *trace)
{
    progress_clear();
    trace->summary.lines = merge_line_counts(trace->merge);
    trace->failed = merge_failed(trace->merge);
    merge_close(trace->merge);
    trace->merge = NULL;
    forget_objects(trace);
    if (trace->failed)
        return;

    trace->failed = trace->summary.requests == 0;
    if (trace->failed && trace->summary.lines.skipped > 0)
        log_error("none of the %" PRIu64 " readable lines is a GET answered 200 or 304",
                  trace->summary.lines.skipped);
    else if (trace->failed)
        log_error("the input is empty: it has no requests");
    if (resembles_spreadsheet_dates(&trace->summary))
        log_warning("times such as %.5f are read as seconds; if they are a spreadsheet's dates, "
                    "save them as YYYY-MM-DD hh:mm:ss",
                    trace->summary.epoch);
    if (type_requests_without_origin(trace->types) > 0)
        log_warning("%" PRIu64 " requests of types with per_origin have no host that an origin "
                    "takes, so they share one controller for each type",
                    type_requests_without_origin(trace->types));
    if (trace->late_requests > 0)
        log_warning("%" PRIu64 " requests were too far out of order, by up to %s, and were taken "
                    "where they stand; sort the file by time if that matters",
                    trace->late_requests, format_duration(trace->greatest_delay).text);
}

static void show_progress(const struct trace *trace)
{
    double share = merge_progress(trace->merge);
    if (isnan(share))
        progress_show("reading: %" PRIu64 " requests", trace->summary.requests);
    else
        progress_show("reading: %" PRIu64 " requests, %.0f%%", trace->summary.requests,
                      100 * share);
}

static size_t read_stream(struct trace *trace, struct sim_request *batch)
{
    enum {
        GROUP = 32 /* records whose table slots are fetched together */
    };
    size_t count = 0;
    while (trace->merge && count + GROUP <= TRACE_BATCH) {
        struct record records[GROUP];
        size_t taken = 0;
        for (; taken < GROUP && merge_next(trace->merge, &records[taken]); taken++)
            object_table_prefetch(&trace->objects, records[taken].key);
        for (size_t i = 0; i < taken; i++)
            batch[count++] = request_of(trace, &records[i]);
        if (taken < GROUP)
            end_stream(trace);
    }
    if (trace->merge)
        show_progress(trace);
    return count;
}

size_t trace_read(struct trace *trace, uint64_t first, struct sim_request *batch)
{
    if (!trace->spool) {
        CHECK(first == trace->summary.requests);
        return read_stream(trace, batch);
    }
    uint64_t left = trace->summary.requests - first;
    size_t count = left < TRACE_BATCH ? left : TRACE_BATCH;
    spool_read(trace->spool, first, batch, count);
    return count;
}

bool trace_is_sound(const struct trace *trace)
{
    return !trace->failed;
}

bool trace_store(struct trace *trace)
{
    if (trace->spool)
        return trace_is_sound(trace);
    CHECK(trace->summary.requests == 0);
    trace->spool = spool_new(sizeof(struct sim_request));
    struct sim_request batch[TRACE_BATCH];
    for (size_t count; (count = read_stream(trace, batch)) > 0;)
        spool_write(trace->spool, trace->summary.requests - count, batch, count);
    return trace_is_sound(trace);
}

bool trace_is_stored(const struct trace *trace)
{
    return trace->spool != NULL;
}

struct trace *trace_select(struct trace *trace, uint32_t type)
{
    CHECK(trace->spool);
    struct trace *part = allocate(1, sizeof *part);
    part->types = type_names_new(NULL);
    part->spool = spool_new(sizeof(struct sim_request));
    struct sim_request batch[TRACE_BATCH];
    size_t count;
    for (uint64_t first = 0; (count = trace_read(trace, first, batch)) > 0; first += count) {
        size_t kept = 0;
        for (size_t i = 0; i < count; i++) {
            struct record record = {
                .time = batch[i].time, .key = hash_mix(batch[i].object), .size = batch[i].size};
            if (batch[i].type == type)
                batch[kept++] = request_of(part, &record);
        }
        spool_write(part->spool, part->summary.requests - kept, batch, kept);
    }
    forget_objects(part);
    part->summary.epoch += trace->summary.epoch;
    part->summary.lines = trace->summary.lines;
    return part;
}

const struct trace_summary *trace_summary(const struct trace *trace)
{
    return &trace->summary;
}

const struct type_names *trace_types(const struct trace *trace)
{
    return trace->types;
}
