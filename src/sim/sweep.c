#include "sim/sweep.h"

#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "sim/output.h"
#include "sim/progress.h"
#include "sim/sizing.h"

enum {
    THREADS_MAX = 8 /* each holds a cache's worth of memory */
};

static const double shortfall_allowed = 0.015;

struct work {
    struct trace *trace;
    struct setup setup;
    struct sweep *sweeps;
    size_t count;
    size_t point_count;
    atomic_size_t next_sweep;
    atomic_size_t points_done;
};

struct figures sweep_highest(struct trace *trace, const struct setup *setup)
{
    struct setup unbounded = *setup;
    unbounded.algorithm = algorithm_named(VIEW("fifo"));
    unbounded.memory = 0;
    return replay_figures(trace, &unbounded);
}

bool targets_add(struct targets *targets, double ratio)
{
    size_t place = 0;
    while (place < targets->count && targets->ratios[place] < ratio - 1e-9)
        place++;
    if (place < targets->count && targets->ratios[place] < ratio + 1e-9)
        return true;
    if (targets->count == SWEEP_TARGETS_MAX)
        return false;
    memmove(&targets->ratios[place + 1], &targets->ratios[place],
            (targets->count++ - place) * sizeof ratio);
    targets->ratios[place] = ratio;
    return true;
}

struct targets targets_below(const struct hit_counts *highest, bool by_bytes, size_t most)
{
    struct targets targets = {.by_bytes = by_bytes};
    double limit = fmax(100 * hit_counts_ratio(highest, by_bytes), 0);
    /* Costs climb fast near the limit, so the first step down from it is a half step. */
    int step = limit > 30 ? 10 : 2;
    int percent = (int)(limit - 0.5) / (step / 2) * (step / 2);
    for (; percent > 0 && targets.count < most; percent = (percent - 1) / step * step)
        targets_add(&targets, percent / 100.0);
    return targets;
}

bool sweep_meets(double ratio, double target)
{
    return ratio >= target - shortfall_allowed;
}

static void aim(struct setup *setup, const struct sweep *sweep, size_t target)
{
    setup->algorithm = sweep->algorithm;
    setup->target = (struct target){.ratio = sweep->targets->ratios[target],
                                    .by_bytes = sweep->targets->by_bytes};
}

struct sweep_point sweep_measure(struct trace *trace, struct setup setup, const struct sweep *sweep,
                                 size_t target)
{
    aim(&setup, sweep, target);
    struct figures figures = replay_figures(trace, &setup);
    double ratio = hit_counts_ratio(&figures.counts, setup.target.by_bytes);
    return (struct sweep_point){figures, ratio, setup.memory,
                                sweep_meets(ratio, setup.target.ratio)};
}

static void run_sweep(struct work *work, struct sweep *sweep)
{
    struct sizer sizer = {0};
    for (size_t i = 0; i < sweep->targets->count; i++) {
        struct setup setup = work->setup;
        aim(&setup, sweep, i);
        sizing_apply(&sizer, work->trace, &setup);
        sweep->points[i] = sweep_measure(work->trace, setup, sweep, i);
        progress_show("simulating: %zu of %zu", ++work->points_done, work->point_count);
    }
    free(sizer.trials.items);
}

static void *run_sweeps(void *argument)
{
    struct work *work = argument;
    for (size_t i; (i = work->next_sweep++) < work->count;)
        run_sweep(work, &work->sweeps[i]);
    return NULL;
}

static size_t processor_count(void)
{
    cpu_set_t set;
    return sched_getaffinity(0, sizeof set, &set) == 0 ? (size_t)CPU_COUNT(&set) : 1;
}

void sweep_run(struct trace *trace, const struct setup *setup, struct sweep *sweeps, size_t count)
{
    struct work work = {.trace = trace, .setup = *setup, .sweeps = sweeps, .count = count};
    struct spool *future = NULL;
    for (size_t i = 0; i < count; i++) {
        work.point_count += sweeps[i].targets->count;
        if (sweeps[i].algorithm->sizing == SIZING_PRICE && !future)
            work.setup.future = future = offline_foresee(trace);
    }

    pthread_t helpers[THREADS_MAX - 1];
    size_t started = 0, processors = processor_count();
    while (started + 1 < THREADS_MAX && started + 1 < processors && started + 1 < count &&
           pthread_create(&helpers[started], NULL, run_sweeps, &work) == 0)
        started++;
    run_sweeps(&work);
    while (started > 0)
        pthread_join(helpers[--started], NULL);
    spool_free(future);
    progress_clear();
}

json_t *sweep_point_json(const struct sweep *sweep, size_t target, const struct sweep_point *point)
{
    json_t *object = must_have(json_pack("{sssfsb}", "policy", sweep->algorithm->name, "target",
                                         sweep->targets->ratios[target], "met", point->met));
    json_object_update_new(object, figures_json(&point->figures));
    if (point->capacity > 0)
        json_set_count(object, "capacity_bytes", point->capacity);
    return object;
}
