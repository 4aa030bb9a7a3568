#include "policy/survey.h"

#include <stdlib.h>

enum {
    WAYS = 8,
    FEWEST_SETS = 8,
    MOST_SETS = 4096
};

/* Every request is watched until there have been this many; then ever fewer, to save time. */
static const double WATCH_ALL_FOR = 100000;
static const double LEAST_WATCHED = 0.125;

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

static struct watch_set *set_of(const struct survey *survey, uint32_t tag)
{
    return &survey->sets[(tag >> 1) & (survey->set_count - 1)];
}

static int way_of(const struct watch_set *set, uint32_t tag)
{
    for (int way = 0; way < WAYS; way++) {
        if (set->tags[way] == tag)
            return way;
    }
    return -1;
}

struct reuse *survey_group(struct survey *survey, unsigned group)
{
    if (!survey->groups[group])
        survey->groups[group] = calloc(1, sizeof(struct reuse));
    return survey->groups[group];
}

static double counted_so_far(const struct survey *survey, const struct watch *watch)
{
    return octave_of(survey->swept - watch->since);
}

static void count_open(struct survey *survey, const struct watch *watch, double now)
{
    reuse_pass(survey->groups[watch->group], counted_so_far(survey, watch),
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
    if (!survey_group(survey, watch.group))
        return;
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
    reuse_end(survey->groups[watch->group], lesser(counted_so_far(survey, watch), octave), octave,
              watch->size);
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

struct sighting survey_note(struct survey *survey, const struct note *note)
{
    if (!survey->sets)
        grow(survey);
    if (!survey->sets)
        return (struct sighting){0};
    survey->requests++;
    uint32_t tag = (uint32_t)note->object | 1;
    struct sighting sighting = end_watch(survey, tag, note);

    /* A rare object always draws the same, so that its gaps are seen in a row. A popular one draws
     * afresh, or the luck of a few objects would decide the result. */
    uint16_t draw = (note->popular ? random_next(&survey->random) : note->object) >> 48;
    if (unit_draw(draw) < watched_share(survey)) {
        start_watch(survey, tag,
                    (struct watch){note->time, note->body_size, group_of(note, sighting), draw});
    }
    return sighting;
}

void survey_sweep(struct survey *survey, double now, double share, double budget)
{
    now = greater(now, survey->swept);
    for (size_t i = 0; i < survey->set_count; i++) {
        for (int way = 0; way < WAYS; way++) {
            if (survey->sets[i].tags[way])
                count_open(survey, &survey->sets[i].watches[way], now);
        }
    }
    survey->swept = now;
    for (int group = 0; group < GROUPS; group++) {
        if (survey->groups[group])
            reuse_forget(survey->groups[group], share);
    }
    if (survey->crowded && survey->set_count < MOST_SETS &&
        (double)(2 * survey->set_count * sizeof(struct watch_set)) <= budget)
        grow(survey);
    survey->crowded = false;
}

void survey_total(const struct survey *survey, struct reuse *total)
{
    *total = (struct reuse){0};
    for (int group = 0; group < GROUPS; group++) {
        if (survey->groups[group])
            reuse_merge(total, survey->groups[group]);
    }
}

size_t survey_memory(const struct survey *survey)
{
    size_t bytes = survey->set_count * sizeof(struct watch_set);
    for (int group = 0; group < GROUPS; group++)
        bytes += survey->groups[group] ? sizeof(struct reuse) : 0;
    return bytes;
}

void survey_clear(struct survey *survey)
{
    for (int group = 0; group < GROUPS; group++)
        free(survey->groups[group]);
    free(survey->sets);
    *survey = (struct survey){0};
}
