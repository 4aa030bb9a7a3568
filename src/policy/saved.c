/* What a policy has learnt, as bytes for the same kind of machine: a heading, `struct learnt`, and
 * then each group of the survey. */
#include "policy/state.h"

/* Raise it with any change to the structures below, or to what their fields mean. */
enum {
    SAVED_VERSION = 1
};

struct heading {
    uint32_t version;
    uint32_t kind;
    uint32_t learnt_size;
    uint32_t group_count;
};

struct saved_group {
    uint32_t group;
    struct group counts;
};

static void add(struct buffer *out, const void *data, size_t size)
{
    buffer_add(out, (struct view){data, size});
}

void policy_save(const struct policy *policy, struct buffer *out)
{
    struct heading heading = {SAVED_VERSION, policy->settings.kind, sizeof(struct learnt), 0};
    for (uint32_t group = 0; group < GROUPS; group++)
        heading.group_count += policy->survey.groups[group] != NULL;
    add(out, &heading, sizeof heading);
    add(out, &policy->learnt, sizeof policy->learnt);
    for (uint32_t group = 0; group < GROUPS; group++) {
        if (policy->survey.groups[group]) {
            struct saved_group saved = {group, *policy->survey.groups[group]};
            add(out, &saved, sizeof saved);
        }
    }
}

static bool take(struct view *rest, void *data, size_t size)
{
    if (rest->len < size)
        return false;
    memcpy(data, rest->data, size);
    *rest = view_skip(*rest, size);
    return true;
}

static bool take_group(struct view *rest, struct survey *survey)
{
    struct saved_group saved;
    if (!take(rest, &saved, sizeof saved) || saved.group >= GROUPS)
        return false;
    struct group *group = survey_group(survey, saved.group);
    if (group)
        *group = saved.counts;
    return group != NULL;
}

bool policy_restore(struct policy *policy, struct view saved, double now)
{
    struct heading heading;
    struct learnt learnt;
    struct survey survey = {.swept = now};
    bool usable = take(&saved, &heading, sizeof heading) && heading.version == SAVED_VERSION &&
                  heading.kind == policy->settings.kind && heading.learnt_size == sizeof learnt &&
                  take(&saved, &learnt, sizeof learnt);
    for (uint32_t i = 0; usable && i < heading.group_count; i++)
        usable = take_group(&saved, &survey);
    if (!usable || saved.len > 0) {
        survey_clear(&survey);
        return false;
    }
    survey_clear(&policy->survey);
    policy->survey = survey;
    policy->lesson_bytes = survey_memory(&survey);
    policy->lesson_wanted = true;
    policy->latest = now;
    policy->learnt = learnt;
    policy->survey.age = learnt.traffic.requests;
    return true;
}
