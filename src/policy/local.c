/* The hit path. */
#include "policy/local.h"

#include "policy/period.h"
#include "policy/stages.h"
#include "policy/survey.h"

/* The most that one object counts for at once, in objects of mean size. */
static const double HEAVIEST = 16;

enum {
    RANK_DEEP = RANK_SHALLOW + 1,
    POPULAR_AFTER = 8 /* requests */
};

double terms_timer(const struct terms *terms, double shortfall)
{
    return greater(lesser(terms->timer + terms->step * shortfall, terms->ceiling),
                   terms->settings.min_ttl);
}

static void count_request(struct tally *tally, const struct policy_event *event)
{
    double asked = (double)event->bytes_asked;
    tally->requests++;
    tally->bytes_asked += asked;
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
    double weight = note->value * terms->per_value;
    if (weight > HEAVIEST && terms->settings.step == STEP_AUTOMATIC) {
        tally->deferred += error * (note->value - HEAVIEST / terms->per_value);
        weight = HEAVIEST;
    }
    tally->shortfall += error * weight;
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
    } else if (settings->kind == POLICY_D_TTL || settings->kind == POLICY_FIXED) {
        residence->rank = RANK_DEEP;
    } else {
        bool known = note->idle >= 0;
        residence->keep = (float)(known ? timer : timer * terms->share);
        residence->ghost = (float)lesser(timer, terms->ghost);
        residence->rank = known ? RANK_DEEP : RANK_SHALLOW;
    }
}

void policy_request(struct policy_local *local, const struct policy_event *event,
                    struct residence *residence, double now)
{
    const struct terms *terms = &local->terms;
    struct batch *batch = &local->batch;
    bool by_bytes = terms->settings.target_bhr > 0;
    double idle = greater(now - residence->last_request, 0);
    struct note note = {
        .object = event->object,
        .time = now,
        .idle = event->found == FOUND_NOTHING ? -1 : (float)idle,
        .body_size = (float)event->body_size,
        .value = by_bytes ? (float)event->bytes_asked : 1,
        .group = GROUP_BY_GAP,
        .resident = event->found == FOUND_OBJECT,
        .hit = by_bytes ? event->bytes_hit : event->hit,
        .popular = residence->history.bits >= POPULAR_AFTER,
    };
    count_request(&batch->tally, event);
    count_shortfall(&batch->tally, terms, &note);

    double time_left = note.resident ? greater(residence->keep - idle, 0) : 0;
    residence->history.bits += !note.popular;
    keep_by_timer(terms, terms_timer(terms, batch->tally.shortfall), &note, residence);
    residence->last_request = now;
    batch->tally.commitments += note.body_size * (residence->keep - time_left);

    batch->latest = now;
    if (batch->note_count < BATCH_NOTES)
        batch->notes[batch->note_count++] = note;
}

bool policy_should_fold(const struct policy_local *local)
{
    return local->batch.tally.requests >= local->terms.batch_size;
}
