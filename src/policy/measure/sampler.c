#include "policy/measure/sampler.h"

#include <math.h>
#include <stdlib.h>

enum {
    WAYS = 8,
    FEWEST_SETS = 8,
    MOST_SETS = 4096
};

/* Every request is watched until there have been this many; then ever fewer, to save time. */
static const double WATCH_ALL_FOR = 100000;
static const double LEAST_WATCHED = 0.125;

/* Long intervals end seldom, so their evidence is kept for at least this many times their length.
 */
static const double MEMORY_IN_INTERVALS = 8;

/* The mix of groups and sizes needs less evidence, and changes sooner. */
static const double REQUEST_MEMORY = 50000;

struct watch {
    double since;
    float size;
    uint16_t group;
    uint16_t draw; /* uniform; the lower it is, the longer the watch lasts */
};

struct watch_set {
    uint32_t tags[WAYS]; /* 0: free */
    struct watch watches[WAYS];
};

static double unit_draw(uint16_t draw)
{
    return (draw + 0.5) * 0x1p-16;
}

static uint32_t tag_of(const struct note *note)
{
    return (uint32_t)note->object | 1;
}

static struct watch_set *set_of(const struct survey *survey, uint32_t tag)
{
    return &survey->sets[(tag >> 1) & (survey->set_count - 1)];
}

/* -1 if there is none. Written so that it compiles to a few vector instructions. */
static int way_of(const struct watch_set *set, uint32_t tag)
{
    int found = 0;
    for (int way = 0; way < WAYS; way++) {
        int match = set->tags[way] == tag ? way + 1 : 0;
        found = match > found ? match : found;
    }
    return found - 1;
}

struct group *survey_group(struct survey *survey, unsigned group)
{
    if (!survey->groups[group])
        survey->groups[group] = calloc(1, sizeof(struct group));
    return survey->groups[group];
}

static double counted_so_far(const struct survey *survey, const struct watch *watch)
{
    return octave_of(survey->swept - watch->since);
}

static void count_open(struct survey *survey, const struct watch *watch, double now)
{
    reuse_pass(&survey->groups[watch->group]->reuse, counted_so_far(survey, watch),
               octave_of(now - watch->since), watch->size);
}

static int make_way(struct survey *survey, struct watch_set *set, double now)
{
    int oldest = 0;
    double highest = 0;
    for (int way = 0; way < WAYS; way++) {
        double score = (now - set->watches[way].since) * unit_draw(set->watches[way].draw);
        if (score > highest) {
            highest = score;
            oldest = way;
        }
    }
    count_open(survey, &set->watches[oldest], now);
    survey->reach += (highest - survey->reach) / (survey->reach > 0 ? 64 : 1);
    survey->crowded = true;
    return oldest;
}

static void start_watch(struct survey *survey, uint32_t tag, struct watch watch)
{
    struct watch_set *set = set_of(survey, tag);
    int way = way_of(set, 0);
    if (way < 0)
        way = make_way(survey, set, watch.since);
    set->tags[way] = tag;
    set->watches[way] = watch;
}

static double watched_share(const struct survey *survey)
{
    return clamp(WATCH_ALL_FOR / survey->requests, LEAST_WATCHED, 1);
}

static struct sighting end_watch(struct survey *survey, uint32_t tag, const struct note *note)
{
    struct watch_set *set = set_of(survey, tag);
    int way = way_of(set, tag);
    if (way < 0)
        return (struct sighting){0};
    const struct watch *watch = &set->watches[way];
    set->tags[way] = 0;

    /* Workers' notes arrive out of order, so the store's word counts where there is one. */
    double gap = note->idle >= 0 ? note->idle : greater(note->time - watch->since, 0);
    double octave = octave_of(gap);
    reuse_end(&survey->groups[watch->group]->reuse, lesser(counted_so_far(survey, watch), octave),
              octave, watch->size);
    return (struct sighting){gap, greater(1 / watched_share(survey), quotient(gap, survey->reach))};
}

static uint16_t group_of(const struct note *note, struct sighting sighting)
{
    if (note->group != GROUP_BY_GAP)
        return note->group;
    if (note->idle >= 0)
        return (uint16_t)octave_of(note->idle);
    return sighting.weight > 0 ? (uint16_t)octave_of(sighting.gap) : GROUP_UNSEEN;
}

static void grow(struct survey *survey)
{
    struct watch_set *old = survey->sets;
    size_t old_count = survey->set_count;
    size_t count = old ? 2 * old_count : FEWEST_SETS;
    struct watch_set *sets = calloc(count, sizeof *sets);
    if (!sets)
        return;
    survey->sets = sets;
    survey->set_count = count;
    for (size_t i = 0; old && i < old_count; i++) {
        for (int way = 0; way < WAYS; way++) {
            if (old[i].tags[way])
                start_watch(survey, old[i].tags[way], old[i].watches[way]);
        }
    }
    survey->reach = 0;
    free(old);
}

void survey_expect(const struct survey *survey, const struct note *note)
{
    if (survey->sets)
        __builtin_prefetch(set_of(survey, tag_of(note)));
}

struct sighting survey_note(struct survey *survey, const struct note *note)
{
    if (!survey->sets)
        grow(survey);
    if (!survey->sets)
        return (struct sighting){0};
    survey->requests++;
    survey->age++;
    survey->unswept++;
    uint32_t tag = tag_of(note);
    struct sighting sighting = end_watch(survey, tag, note);

    /* A rare object always draws the same, so that its gaps are seen in a row. A popular one draws
     * afresh, or the luck of a few objects would decide the result. */
    uint16_t draw = (note->popular ? random_next(&survey->random) : note->object) >> 48;
    uint16_t number = group_of(note, sighting);
    struct group *group = survey_group(survey, number);
    if (!group)
        return sighting;
    int band = (int)clamp(rough_log2(note->body_size) / 2 - 2, 0, SIZE_BANDS - 1);
    group->requests[BY_OBJECTS][band]++;
    group->requests[BY_BYTES][band] += note->body_size;
    if (unit_draw(draw) < watched_share(survey))
        start_watch(survey, tag, (struct watch){note->time, note->body_size, number, draw});
    return sighting;
}

static void scale_requests(struct survey *survey, float kept)
{
    for (int group = 0; group < GROUPS; group++) {
        for (int band = 0; survey->groups[group] && band < SIZE_BANDS; band++) {
            survey->groups[group]->requests[BY_OBJECTS][band] *= kept;
            survey->groups[group]->requests[BY_BYTES][band] *= kept;
        }
    }
}

void survey_forget_requests(struct survey *survey)
{
    scale_requests(survey, (float)lesser(quotient(16, survey_requests(survey, BY_OBJECTS)), 1));
    survey->age = 0;
}

static void fade(struct survey *survey, double elapsed)
{
    float kept[OCTAVES];
    for (int octave = 0; octave < OCTAVES; octave++) {
        kept[octave] =
            (float)exp(-lesser(survey->unswept / SURVEY_MEMORY,
                               elapsed / (MEMORY_IN_INTERVALS * octave_seconds(octave))));
    }
    for (int group = 0; group < GROUPS; group++) {
        if (survey->groups[group])
            reuse_forget(&survey->groups[group]->reuse, kept);
    }
    scale_requests(survey, (float)exp(-survey->unswept / REQUEST_MEMORY));
}

void survey_sweep(struct survey *survey, double now, double budget)
{
    now = greater(now, survey->swept);
    for (size_t i = 0; i < survey->set_count; i++) {
        for (int way = 0; way < WAYS; way++) {
            if (survey->sets[i].tags[way])
                count_open(survey, &survey->sets[i].watches[way], now);
        }
    }
    fade(survey, now - survey->swept);
    survey->swept = now;
    if (survey->crowded && survey->set_count < MOST_SETS &&
        (double)(2 * survey->set_count * sizeof(struct watch_set)) <= budget)
        grow(survey);
    survey->crowded = false;
    survey->unswept = 0;
}

void survey_total(const struct survey *survey, struct reuse *total)
{
    *total = (struct reuse){0};
    for (int group = 0; group < GROUPS; group++) {
        if (survey->groups[group])
            reuse_merge(total, &survey->groups[group]->reuse);
    }
}

double survey_requests(const struct survey *survey, enum measure measure)
{
    double sum = 0;
    for (int group = 0; group < GROUPS; group++) {
        for (int band = 0; survey->groups[group] && band < SIZE_BANDS; band++)
            sum += survey->groups[group]->requests[measure][band];
    }
    return sum;
}

size_t survey_memory(const struct survey *survey)
{
    size_t bytes = survey->set_count * sizeof(struct watch_set);
    for (int group = 0; group < GROUPS; group++)
        bytes += survey->groups[group] ? sizeof(struct group) : 0;
    return bytes;
}

void survey_clear(struct survey *survey)
{
    for (int group = 0; group < GROUPS; group++)
        free(survey->groups[group]);
    free(survey->sets);
    *survey = (struct survey){0};
}
