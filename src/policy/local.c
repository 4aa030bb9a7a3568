/* The hit path. */
#include "policy/local.h"

#include "policy/measure/period.h"
#include "policy/ttl/stages.h"

/* The most that one object counts for at once, in objects of mean size. */
static const double HEAVIEST = 16;

/* Objects that look alike pay rents this many octaves apart, so that a price can keep some. */
static const double RENT_SPREAD = 0.5;

/* An object that is idle this many times longer than would pay its rent might as well be new. */
static const double GHOST_PATIENCE = 16;

/* Octaves off the rent, for the timer of an object that eviction can remove sooner. */
static const double GRACE = 2;

enum {
    RANK_DEEP = RANK_SHALLOW + 1,
    RANK_SPARE = RANK_DEAR - 1,    /* priced, and pays no rent */
    RANK_TURNOVER = RANK_DEAR + 4, /* priced, and earns a timer of one turnover */
    POPULAR_AFTER = 8              /* requests */
};

double local_timer(const struct terms *terms, double shortfall)
{
    const struct timer_terms *timer = &terms->timer;
    return greater(lesser(timer->level + timer->step * shortfall, timer->ceiling),
                   terms->settings.min_ttl);
}

static void keep_by_timer(const struct terms *terms, double timer, const struct note *note,
                          struct residence *residence)
{
    const struct policy_settings *settings = &terms->settings;
    residence->keep = (float)timer;
    residence->ghost = 0;
    if (settings->kind == POLICY_STAGED) {
        unsigned stage = 1;
        if (note->resident)
            stage = stages_after_hit(settings, timer, residence->rank + 1U, note->idle);
        residence->keep = (float)stages_lifetime(settings, timer, stage);
        residence->rank = stage - 1;
    } else if (settings->kind == POLICY_F_TTL) {
        bool known = note->idle >= 0;
        residence->keep = (float)(known ? timer : timer * terms->timer.share);
        residence->ghost = (float)lesser(timer, terms->longest_ghost);
        residence->rank = known ? RANK_DEEP : RANK_SHALLOW;
    } else {
        residence->rank = RANK_DEEP;
    }
}

static double rent_of(const struct terms *terms, const struct policy_event *event)
{
    double cost = greater((double)event->footprint, 1);
    if (terms->settings.target_bhr > 0)
        cost /= greater((double)(event->bytes_asked ? event->bytes_asked : event->body_size), 1);
    double luck = (double)(event->object >> 32 & UINT8_MAX) / UINT8_MAX - 0.5;
    return terms->priced.price + rough_log2(cost) + RENT_SPREAD * luck;
}

static double meet_target(const struct policy_local *local, unsigned group, double rent,
                          struct residence *residence)
{
    const struct priced_terms *terms = &local->terms.priced;
    double timer = tariff_timer(local->tariff, group, rent);
    if (terms->discount > 0 && timer < terms->short_timer)
        timer =
            lesser(tariff_timer(local->tariff, group, rent - terms->discount), terms->short_timer);
    double margin = tariff_top_worth(local->tariff, group) - rent;
    if (timer > 0)
        residence->rank = (uint8_t)clamp(RANK_DEAR + margin, RANK_DEAR, RANK_COUNT - 1);
    return lesser(timer, terms->longest);
}

/* In a memory that is meant to be full, eviction does the choosing: an object ranks by the timer
 * that it earns, and may outstay that timer while there is room. */
static double share_memory(const struct policy_local *local, const struct policy_event *event,
                           unsigned group, double rent, struct residence *residence)
{
    const struct priced_terms *terms = &local->terms.priced;
    double footprint = (double)event->footprint;
    double earned = tariff_timer(local->tariff, group, rent);
    /* A large object evicts many others, which takes time to mend however briefly it stays. */
    if (earned == 0 || (footprint > terms->spare_size && earned < footprint * terms->refill_time))
        return 0;
    double rank = RANK_TURNOVER + rough_log2(earned / terms->turnover);
    residence->rank = (uint8_t)clamp(rank, RANK_DEAR, RANK_COUNT - 1);
    return tariff_timer(local->tariff, group, rent - GRACE);
}

static void keep_by_price(const struct policy_local *local, const struct policy_event *event,
                          unsigned group, struct residence *residence)
{
    const struct policy_settings *settings = &local->terms.settings;
    const struct priced_terms *terms = &local->terms.priced;
    double keep = 0;
    double ghost = local->terms.longest_ghost;
    residence->rank = RANK_SPARE;
    if (local->tariff) {
        double rent = rent_of(&local->terms, event);
        ghost = lesser(ghost, GHOST_PATIENCE * rough_exp2(terms->discount - rent));
        keep = terms->turnover > 0 ? share_memory(local, event, group, rent, residence)
                                   : meet_target(local, group, rent, residence);
    }
    if ((double)event->footprint <= terms->spare_size && (keep == 0 || terms->spare_for_all))
        keep = greater(keep, terms->spare_timer);
    residence->keep = (float)clamp(keep, settings->min_ttl, settings->max_ttl);
    residence->ghost = (float)ghost;
}

static void count_request(struct tally *tally, const struct policy_event *event)
{
    double asked = (double)event->bytes_asked;
    tally->requests++;
    tally->bytes_asked += asked;
    tally->body_size += (double)event->body_size;
    tally->overhead += greater((double)event->footprint - (double)event->body_size, 0);
    if (event->found == FOUND_OBJECT) {
        tally->resident++;
        tally->hits += event->hit;
        tally->bytes_resident += asked;
        tally->bytes_hit += event->bytes_hit ? asked : 0;
    } else {
        tally->bytes_fetched += (double)event->body_size;
    }
}

static void count_shortfall(struct tally *tally, const struct terms *terms, const struct note *note)
{
    double error = target_ratio(&terms->settings) - note->hit;
    double value = note->value;
    if (terms->settings.step == STEP_AUTOMATIC && terms->mean_value > 0)
        value = lesser(value, HEAVIEST * terms->mean_value);
    tally->shortfall += error * value;
    if (note->value < OUTLANDISH * terms->mean_value)
        tally->deferred += error * (note->value - value);
}

static void count_terms(struct tally *tally, const struct note *note, double keep, double had_left)
{
    bool first = note->idle < 0;
    tally->commitments += note->body_size * (keep - had_left);
    tally->firsts += first;
    *(first ? &tally->first_keeps : &tally->later_keeps) += keep;
}

void policy_request(struct policy_local *local, const struct policy_event *event,
                    struct residence *residence, double now)
{
    const struct terms *terms = &local->terms;
    struct batch *batch = &local->batch;
    bool by_bytes = terms->settings.target_bhr > 0;
    double idle = greater(now - residence->last_request, 0);
    double had_left = event->found == FOUND_OBJECT ? greater(residence->keep - idle, 0) : 0;
    struct note *note = &batch->notes[batch->note_count];
    *note = (struct note){
        .object = event->object,
        .time = now,
        .idle = event->found == FOUND_NOTHING ? -1 : (float)idle,
        .body_size = (float)event->body_size,
        .value = by_bytes ? (float)event->bytes_asked : 1,
        .group = GROUP_BY_GAP,
        .resident = event->found == FOUND_OBJECT,
        .hit = by_bytes ? event->bytes_hit : event->hit,
        .popular = history_count(residence->history) >= POPULAR_AFTER,
    };
    count_request(&batch->tally, event);
    count_shortfall(&batch->tally, terms, note);

    residence->last_request = now;
    residence->history = history_add(residence->history, idle);
    if (terms->settings.kind == POLICY_PRICED) {
        note->group =
            history_group(residence->history, note->body_size, terms->priced.shortest_gap);
        keep_by_price(local, event, note->group, residence);
    } else {
        keep_by_timer(terms, local_timer(terms, batch->tally.shortfall), note, residence);
    }
    count_terms(&batch->tally, note, residence->keep, had_left);
    batch->latest = now;
    batch->note_count += batch->note_count < BATCH_NOTES;
}

bool policy_should_fold(const struct policy_local *local)
{
    return local->batch.tally.requests >= local->terms.batch_size;
}
