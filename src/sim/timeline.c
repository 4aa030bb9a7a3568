#include "sim/timeline.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "sim/memory.h"

enum {
    ROWS_MAX = 16384,
    ROWS_MIN = 256,
    MARKS_MAX = 1 << 21, /* of all types; thousands of types get fewer rows */
    MARKS_WHEN_KNOWN = 4 * OUTAGE_WINDOWS
};

static const double finest_spacing = 0x1p-30;
static const double outage_margin = 0.05 + 1e-12; /* exactly 5 points off is not an outage */

void timeline_start(struct timeline *timeline, size_t type_count, double start, double end)
{
    size_t rows = ROWS_MAX;
    while (rows > ROWS_MIN && rows * type_count > MARKS_MAX)
        rows /= 2;
    *timeline = (struct timeline){
        .start = start,
        .spacing = end > start ? (end - start) / MARKS_WHEN_KNOWN : finest_spacing,
        .due = start,
        .type_count = type_count,
        .capacity = rows,
        .marks = allocate((rows + 1) * type_count, sizeof(struct mark)),
    };
}

void timeline_free(struct timeline *timeline)
{
    free(timeline->marks);
    timeline->marks = NULL;
}

static struct mark *row_at(const struct timeline *timeline, size_t index)
{
    return &timeline->marks[index * timeline->type_count];
}

static void put_row(struct timeline *timeline, size_t index, const struct mark *marks)
{
    memmove(row_at(timeline, index), marks, timeline->type_count * sizeof *marks);
}

static void thin_out(struct timeline *timeline)
{
    timeline->count = (timeline->count + 1) / 2;
    for (size_t i = 1; i < timeline->count; i++)
        put_row(timeline, i, row_at(timeline, 2 * i));
    timeline->spacing *= 2;
}

void timeline_add(struct timeline *timeline, const struct mark *marks, double now)
{
    while (now - timeline->start >= timeline->spacing * (double)(timeline->capacity - 1))
        thin_out(timeline);
    for (;;) {
        timeline->due = timeline->start + (double)timeline->count * timeline->spacing;
        if (timeline->due > now || timeline->count == timeline->capacity)
            break;
        put_row(timeline, timeline->count++, marks);
    }
}

void timeline_finish(struct timeline *timeline, const struct mark *marks, double end)
{
    timeline->end = end;
    put_row(timeline, timeline->count, marks);
}

const struct mark *timeline_at(const struct timeline *timeline, size_t type, double share)
{
    double index = round(share * (timeline->end - timeline->start) / timeline->spacing);
    bool last = share >= 1 || index > (double)timeline->count;
    return &row_at(timeline, last ? timeline->count : (size_t)index)[type];
}

double timeline_outage(const struct timeline *timeline, size_t type, struct target target)
{
    int outages = 0;
    for (int i = 0; i < OUTAGE_WINDOWS; i++) {
        const struct mark *from = timeline_at(timeline, type, (double)i / OUTAGE_WINDOWS);
        const struct mark *to = timeline_at(timeline, type, (i + 1.0) / OUTAGE_WINDOWS);
        double ratio = hit_counts_ratio_between(&from->counts, &to->counts, target.by_bytes);
        double shortfall = target.ratio - ratio;
        outages += (target.is_floor ? shortfall : fabs(shortfall)) > outage_margin;
    }
    return (double)outages / OUTAGE_WINDOWS;
}
