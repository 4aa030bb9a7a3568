#include "policy/measure/sampler.h"

#include <math.h>
#include <stdlib.h>

enum {
    WAYS = 8,
    FEWEST_SETS = 8,
    MOST_SETS = 4096
};

/* Every request is sampled until there have been this many; then ever fewer, to save time. */
static const double SAMPLE_ALL_FOR = 100000;
static const double LEAST_SAMPLING_RATE = 0.125;

/* Long intervals end seldom, so their evidence is kept for at least this many times their length.
 */
static const double MEMORY_IN_INTERVALS = 8;

/* The mix of groups and sizes needs less evidence, and changes sooner. */
static const double REQUEST_MEMORY = 50000;

struct sample {
    double since;
    float size;
    uint16_t group : 10;
    uint16_t gap : 6;
    uint16_t draw; /* uniform; the lower it is, the longer the sample lasts */
};

struct sample_set {
    uint32_t tags[WAYS]; /* 0: free */
    struct sample samples[WAYS];
};

static double unit_draw(uint16_t draw)
{
    return (draw + 0.5) * 0x1p-16;
}

static uint32_t tag_of(const struct access *access)
{
    return (uint32_t)access->object | 1;
}

static struct sample_set *set_of(const struct sampler *sampler, uint32_t tag)
{
    return &sampler->sets[(tag >> 1) & (sampler->set_count - 1)];
}

/* -1 if there is none. Written so that it compiles to a few vector instructions. */
static int way_of(const struct sample_set *set, uint32_t tag)
{
    int found = 0;
    for (int way = 0; way < WAYS; way++) {
        int match = set->tags[way] == tag ? way + 1 : 0;
        found = match > found ? match : found;
    }
    return found - 1;
}

struct group *sampler_group(struct sampler *sampler, unsigned group)
{
    if (!sampler->groups[group])
        sampler->groups[group] = calloc(1, sizeof(struct group));
    return sampler->groups[group];
}

static double counted_so_far(const struct sampler *sampler, const struct sample *sample)
{
    return octave_of(sampler->swept - sample->since);
}

static struct reuse_histogram *histogram_of(const struct sampler *sampler, unsigned group)
{
    return &sampler->groups[group]->histogram;
}

static void count_open(struct sampler *sampler, const struct sample *sample, double now)
{
    double from = counted_so_far(sampler, sample), to = octave_of(now - sample->since);
    reuse_histogram_pass(histogram_of(sampler, sample->group), from, to, sample->size);
    reuse_histogram_pass(histogram_of(sampler, GAP_GROUPS + sample->gap), from, to, sample->size);
}

static int replace_sample(struct sampler *sampler, struct sample_set *set, double now)
{
    int oldest = 0;
    double highest = 0;
    for (int way = 0; way < WAYS; way++) {
        double score = (now - set->samples[way].since) * unit_draw(set->samples[way].draw);
        if (score > highest) {
            highest = score;
            oldest = way;
        }
    }
    count_open(sampler, &set->samples[oldest], now);
    sampler->reach += (highest - sampler->reach) / (sampler->reach > 0 ? 64 : 1);
    sampler->crowded = true;
    return oldest;
}

static void start_sample(struct sampler *sampler, uint32_t tag, struct sample sample)
{
    struct sample_set *set = set_of(sampler, tag);
    int way = way_of(set, 0);
    if (way < 0)
        way = replace_sample(sampler, set, sample.since);
    set->tags[way] = tag;
    set->samples[way] = sample;
}

static double sampling_rate(const struct sampler *sampler)
{
    return clamp(SAMPLE_ALL_FOR / sampler->requests, LEAST_SAMPLING_RATE, 1);
}

static struct interval end_sample(struct sampler *sampler, uint32_t tag,
                                  const struct access *access)
{
    struct sample_set *set = set_of(sampler, tag);
    int way = way_of(set, tag);
    if (way < 0)
        return (struct interval){0};
    const struct sample *sample = &set->samples[way];
    set->tags[way] = 0;

    /* Workers' accesses arrive out of order, so the store's word counts where there is one. */
    double gap = access->idle >= 0 ? access->idle : greater(access->time - sample->since, 0);
    double octave = octave_of(gap);
    double from = lesser(counted_so_far(sampler, sample), octave);
    reuse_histogram_end(histogram_of(sampler, sample->group), from, octave, sample->size);
    reuse_histogram_end(histogram_of(sampler, GAP_GROUPS + sample->gap), from, octave,
                        sample->size);
    return (struct interval){gap,
                             greater(1 / sampling_rate(sampler), quotient(gap, sampler->reach))};
}

static uint16_t gap_of(const struct access *access, struct interval interval)
{
    if (access->idle >= 0)
        return (uint16_t)octave_of(access->idle);
    return interval.weight > 0 ? (uint16_t)octave_of(interval.gap) : GAP_UNSEEN;
}

static void grow(struct sampler *sampler)
{
    struct sample_set *old = sampler->sets;
    size_t old_count = sampler->set_count;
    size_t count = old ? 2 * old_count : FEWEST_SETS;
    struct sample_set *sets = calloc(count, sizeof *sets);
    if (!sets)
        return;
    sampler->sets = sets;
    sampler->set_count = count;
    for (size_t i = 0; old && i < old_count; i++) {
        for (int way = 0; way < WAYS; way++) {
            if (old[i].tags[way])
                start_sample(sampler, old[i].tags[way], old[i].samples[way]);
        }
    }
    sampler->reach = 0;
    free(old);
}

void sampler_prefetch(const struct sampler *sampler, const struct access *access)
{
    if (sampler->sets)
        __builtin_prefetch(set_of(sampler, tag_of(access)));
}

struct interval sampler_add(struct sampler *sampler, const struct access *access)
{
    if (!sampler->sets)
        grow(sampler);
    if (!sampler->sets)
        return (struct interval){0};
    sampler->requests++;
    sampler->age++;
    sampler->unswept++;
    uint32_t tag = tag_of(access);
    struct interval interval = end_sample(sampler, tag, access);

    /* A rare object always draws the same, so that its gaps are seen in a row. A popular one draws
     * afresh, or the luck of a few objects would decide the result. */
    uint16_t draw = (access->popular ? random_next(&sampler->random) : access->object) >> 48;
    uint16_t gap = gap_of(access, interval);
    struct group *groups[] = {sampler_group(sampler, access->group),
                              sampler_group(sampler, GAP_GROUPS + gap)};
    if (!groups[0] || !groups[1])
        return interval;
    int band = (int)clamp(rough_log2(access->body_size) / 2 - 2, 0, SIZE_BANDS - 1);
    for (int i = 0; i < 2; i++) {
        groups[i]->requests[BY_OBJECTS][band]++;
        groups[i]->requests[BY_BYTES][band] += access->body_size;
    }
    if (unit_draw(draw) < sampling_rate(sampler))
        start_sample(sampler, tag,
                     (struct sample){access->time, access->body_size, access->group, gap, draw});
    return interval;
}

static void scale_requests(struct sampler *sampler, float kept)
{
    for (int group = 0; group < ALL_GROUPS; group++) {
        for (int band = 0; sampler->groups[group] && band < SIZE_BANDS; band++) {
            sampler->groups[group]->requests[BY_OBJECTS][band] *= kept;
            sampler->groups[group]->requests[BY_BYTES][band] *= kept;
        }
    }
}

void sampler_forget_requests(struct sampler *sampler)
{
    scale_requests(sampler, (float)lesser(quotient(16, sampler_requests(sampler, BY_OBJECTS)), 1));
    sampler->age = 0;
}

static void fade(struct sampler *sampler, double elapsed)
{
    float kept[OCTAVES];
    for (int octave = 0; octave < OCTAVES; octave++) {
        kept[octave] =
            (float)exp(-lesser(sampler->unswept / SAMPLER_MEMORY,
                               elapsed / (MEMORY_IN_INTERVALS * octave_seconds(octave))));
    }
    for (int group = 0; group < ALL_GROUPS; group++) {
        if (sampler->groups[group])
            reuse_histogram_forget(&sampler->groups[group]->histogram, kept);
    }
    scale_requests(sampler, (float)exp(-sampler->unswept / REQUEST_MEMORY));
}

void sampler_sweep(struct sampler *sampler, double now, double budget)
{
    now = greater(now, sampler->swept);
    for (size_t i = 0; i < sampler->set_count; i++) {
        for (int way = 0; way < WAYS; way++) {
            if (sampler->sets[i].tags[way])
                count_open(sampler, &sampler->sets[i].samples[way], now);
        }
    }
    fade(sampler, now - sampler->swept);
    sampler->swept = now;
    if (sampler->crowded && sampler->set_count < MOST_SETS &&
        (double)(2 * sampler->set_count * sizeof(struct sample_set)) <= budget)
        grow(sampler);
    sampler->crowded = false;
    sampler->unswept = 0;
}

void sampler_timer_curve(const struct sampler *sampler, enum measure measure,
                         struct timer_curve *curve)
{
    struct reuse_histogram total = {0};
    for (int group = GAP_GROUPS; group < ALL_GROUPS; group++) {
        if (sampler->groups[group])
            reuse_histogram_merge(&total, &sampler->groups[group]->histogram);
    }
    timer_curve_from_histogram(curve, &total, measure);
}

double sampler_requests(const struct sampler *sampler, enum measure measure)
{
    double sum = 0;
    for (int group = GAP_GROUPS; group < ALL_GROUPS; group++) {
        for (int band = 0; sampler->groups[group] && band < SIZE_BANDS; band++)
            sum += sampler->groups[group]->requests[measure][band];
    }
    return sum;
}

size_t sampler_memory(const struct sampler *sampler)
{
    size_t bytes = sampler->set_count * sizeof(struct sample_set);
    for (int group = 0; group < ALL_GROUPS; group++)
        bytes += sampler->groups[group] ? sizeof(struct group) : 0;
    return bytes;
}

void sampler_clear(struct sampler *sampler)
{
    for (int group = 0; group < ALL_GROUPS; group++)
        free(sampler->groups[group]);
    free(sampler->sets);
    *sampler = (struct sampler){0};
}
