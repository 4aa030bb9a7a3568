/* What a policy has learnt, in the format of docs/state.md. Every later release must read what this
 * one writes: a new or changed field needs a new version, beside the reader of this one. */
#include <math.h>

#include "base/codec.h"
#include "policy/policy.h"
#include "policy/state.h"

enum {
    SAVED_VERSION = 2
};

_Static_assert(OCTAVES == 48 && OCTAVE_OF_ONE_SECOND == 21 && TIERS == 6 && SIZE_BANDS == 16 &&
                   MEASURES == 2,
               "the saved format depends on these");

struct range {
    double least;
    double most;
};

/* Wider than traffic needs, and narrow enough that no controller's arithmetic overflows. */
static const struct range AMOUNT = {0, 1e30};
static const struct range BALANCE = {-1e30, 1e30};
static const struct range SECONDS = {0, 1e12};
static const struct range SIGNED_SECONDS = {-1e12, 1e12};
static const struct range FRACTION = {0, 1};
static const struct range POSITIVE_FRACTION = {1e-6, 1};
static const struct range PRICE = {-256, 256};
static const struct range HITS_PER_REQUEST = {-2, 2};

/* Sums fade without ever reaching 0, and some are divisors. */
static const double NEXT_TO_NOTHING = 1e-30;

/* One pass over the fields, to write or to read. A writer brings each value into its range, so that
 * what it writes can always be read. */
struct pass {
    struct codec codec;
    bool invalid;
};

static double accept_value(struct pass *pass, double value, struct range range)
{
    pass->invalid |= !(value >= range.least && value <= range.most);
    return fabs(value) < NEXT_TO_NOTHING ? 0 : value;
}

static void pass_double(struct pass *pass, double *field, struct range range)
{
    double value = clamp(*field, range.least, range.most);
    codec_double(&pass->codec, &value);
    *field = accept_value(pass, value, range);
}

static void pass_amounts(struct pass *pass, float *fields, int count)
{
    for (int i = 0; i < count; i++) {
        /* Half, since the nearest float to the bound itself lies beyond it. */
        float value = (float)clamp(fields[i], AMOUNT.least, AMOUNT.most / 2);
        codec_float(&pass->codec, &value);
        fields[i] = (float)accept_value(pass, value, AMOUNT);
    }
}

static void pass_flag(struct pass *pass, bool *field)
{
    uint64_t value = codec_number(&pass->codec, *field, sizeof(uint8_t));
    pass->invalid |= value > 1;
    *field = value == 1;
}

static void pass_traffic(struct pass *pass, struct traffic *traffic)
{
    pass_double(pass, &traffic->requests, AMOUNT);
    pass_double(pass, &traffic->gap, SECONDS);
    pass_double(pass, &traffic->bytes_asked, AMOUNT);
    pass_double(pass, &traffic->bytes_fetched, AMOUNT);
    pass_double(pass, &traffic->body_size, AMOUNT);
    pass_double(pass, &traffic->overhead, AMOUNT);
    pass_double(pass, &traffic->fresh[BY_OBJECTS], FRACTION);
    pass_double(pass, &traffic->fresh[BY_BYTES], FRACTION);
    pass_double(pass, &traffic->residents, AMOUNT);
    pass_double(pass, &traffic->first_keep, SECONDS);
    pass_double(pass, &traffic->later_keep, SECONDS);
}

static void pass_totals(struct pass *pass, struct totals *totals)
{
    pass_double(pass, &totals->requests, AMOUNT);
    pass_double(pass, &totals->seconds, SECONDS);
    pass_double(pass, &totals->byte_seconds, AMOUNT);
    pass_double(pass, &totals->asked, AMOUNT);
    pass_double(pass, &totals->resident, AMOUNT);
}

static void pass_timer(struct pass *pass, struct timer *timer)
{
    pass_double(pass, &timer->level, SIGNED_SECONDS);
    pass_double(pass, &timer->step, SECONDS);
    pass_double(pass, &timer->boost, AMOUNT);
    pass_double(pass, &timer->ceiling, SECONDS);
    pass_double(pass, &timer->unreachable_for, AMOUNT);
}

static void pass_share(struct pass *pass, struct share *share)
{
    pass_double(pass, &share->value, FRACTION);
    pass_double(pass, &share->cheapest, POSITIVE_FRACTION);
    pass_double(pass, &share->unspent, BALANCE);
}

static void pass_price(struct pass *pass, struct price *price)
{
    pass_double(pass, &price->predicted, PRICE);
    pass_double(pass, &price->settled, PRICE);
    pass_double(pass, &price->urgent, PRICE);
    pass_double(pass, &price->drift, PRICE);
    pass_double(pass, &price->lag, AMOUNT);
    pass_double(pass, &price->deficit, BALANCE);
    pass_double(pass, &price->recent_shortfall, HITS_PER_REQUEST);
    pass_double(pass, &price->unreachable_for, AMOUNT);
}

/* It holds the state of both controllers, whichever is in use. */
static void pass_learnt(struct pass *pass, struct learnt *learnt, uint64_t version)
{
    pass_traffic(pass, &learnt->traffic);
    pass_totals(pass, &learnt->totals);
    pass_timer(pass, &learnt->ttl.timer);
    pass_share(pass, &learnt->ttl.share);
    pass_price(pass, &learnt->price);
    pass_double(pass, &learnt->ttl.longest_reuse, SECONDS);
    pass_double(pass, &learnt->deferred, BALANCE);
    pass_amounts(pass, learnt->ttl.timer.surplus, OCTAVES);
    pass_flag(pass, &learnt->price.saturated);
    if (version >= 2) {
        pass_double(pass, &learnt->ttl.timer.mean_level, SIGNED_SECONDS);
        pass_double(pass, &learnt->ttl.timer.recent_shortfall, BALANCE);
    }
}

static void pass_group(struct pass *pass, struct group *group)
{
    for (enum measure measure = 0; measure < MEASURES; measure++) {
        pass_amounts(pass, group->histogram.passed[measure], OCTAVES);
        pass_amounts(pass, group->histogram.ended[measure], OCTAVES);
        pass_amounts(pass, group->requests[measure], SIZE_BANDS);
    }
}

/* Returns the version. */
static uint64_t pass_heading(struct pass *pass, enum policy_kind kind)
{
    struct view own_name = view_of(policy_kind_names[kind]);
    struct view name = own_name;
    uint64_t version = codec_number(&pass->codec, SAVED_VERSION, sizeof(uint16_t));
    pass->invalid |= version < 1 || version > SAVED_VERSION;
    codec_text(&pass->codec, &name);
    pass->invalid |= !view_equals(name, own_name);
    return version;
}

void policy_save(const struct policy *policy, struct buffer *out)
{
    struct pass pass = {.codec.out = out};
    struct learnt learnt = policy->learnt;
    pass_heading(&pass, policy->settings.kind);
    pass_learnt(&pass, &learnt, SAVED_VERSION);

    uint16_t count = 0;
    for (int number = 0; number < ALL_GROUPS; number++)
        count += policy->sampler.groups[number] != NULL;
    CODEC_UNSIGNED(&pass.codec, count);
    for (unsigned number = 0; number < ALL_GROUPS; number++) {
        if (policy->sampler.groups[number]) {
            struct group group = *policy->sampler.groups[number];
            codec_number(&pass.codec, number, sizeof(uint16_t));
            pass_group(&pass, &group);
        }
    }
}

/* The groups' numbers are from `first`, and below `end`. */
static bool read_groups(struct pass *pass, struct sampler *sampler, unsigned first, unsigned end)
{
    uint16_t count = 0;
    CODEC_UNSIGNED(&pass->codec, count);
    for (; count > 0; count--) {
        unsigned number = first + (unsigned)codec_number(&pass->codec, 0, sizeof(uint16_t));
        if (number >= end || sampler->groups[number] || !sampler_group(sampler, number))
            return false;
        pass_group(pass, sampler->groups[number]);
    }
    return true;
}

/* Version 1 grouped a priced type by history alone, and any other by gap alone. */
static bool read_version_1_groups(struct pass *pass, struct sampler *sampler, enum policy_kind kind)
{
    if (!policy_has(kind, TRAIT_UTILITY))
        return read_groups(pass, sampler, GAP_GROUPS, ALL_GROUPS);
    struct group *all = sampler_group(sampler, GAP_GROUPS + GAP_UNSEEN);
    if (!all || !read_groups(pass, sampler, 0, GROUPS))
        return false;
    for (unsigned number = 0; number < GROUPS; number++) {
        const struct group *group = sampler->groups[number];
        if (group)
            reuse_histogram_merge(&all->histogram, &group->histogram);
        for (int band = 0; group && band < SIZE_BANDS; band++) {
            all->requests[BY_OBJECTS][band] += group->requests[BY_OBJECTS][band];
            all->requests[BY_BYTES][band] += group->requests[BY_BYTES][band];
        }
    }
    return true;
}

bool policy_restore(struct policy *policy, struct view saved, double now)
{
    struct pass pass = {.codec.in = saved};
    struct learnt learnt = {0};
    struct sampler sampler = {.swept = now};
    uint64_t version = pass_heading(&pass, policy->settings.kind);
    pass_learnt(&pass, &learnt, version);
    bool has_groups = version == 1 ? read_version_1_groups(&pass, &sampler, policy->settings.kind)
                                   : read_groups(&pass, &sampler, 0, ALL_GROUPS);
    if (!has_groups || pass.invalid || pass.codec.short_input || pass.codec.in.len > 0) {
        sampler_clear(&sampler);
        return false;
    }
    sampler_clear(&policy->sampler);
    policy->sampler = sampler;
    policy->estimate_bytes = sampler_memory(&sampler);
    policy->refit_wanted = true;
    policy->latest = now;
    policy->learnt = learnt;
    policy->sampler.age = learnt.traffic.requests;
    return true;
}
