#include "store/records.h"

_Static_assert(sizeof(struct residence) == 24 && sizeof(struct freshness) == 32,
               "a new field needs a place in the object record, and a new SEGMENT_VERSION");

static void codec_residence(struct codec *codec, struct residence *residence)
{
    codec_double(codec, &residence->last_request);
    codec_float(codec, &residence->keep);
    codec_float(codec, &residence->ghost);
    CODEC_UNSIGNED(codec, residence->history.bits);
    CODEC_UNSIGNED(codec, residence->rank);
}

static void codec_freshness(struct codec *codec, struct freshness *freshness)
{
    codec_double(codec, &freshness->received);
    codec_float(codec, &freshness->initial_age);
    codec_float(codec, &freshness->lifetime);
    codec_float(codec, &freshness->last_served);
    codec_float(codec, &freshness->stale_while_revalidate);
    codec_float(codec, &freshness->stale_if_error);
    CODEC_UNSIGNED(codec, freshness->delay_ms);
    CODEC_UNSIGNED(codec, freshness->flags);
}

void codec_object(struct codec *codec, struct object_record *record)
{
    CODEC_UNSIGNED(codec, record->serial);
    CODEC_UNSIGNED(codec, record->size);
    CODEC_UNSIGNED(codec, record->stamp);
    codec_double(codec, &record->written.wall);
    codec_double(codec, &record->written.since_boot);
    CODEC_UNSIGNED(codec, record->written.boot);
    codec_residence(codec, &record->state.residence);
    codec_freshness(codec, &record->state.freshness);
    CODEC_UNSIGNED(codec, record->label.status);
    codec_text(codec, &record->label.key);
    codec_text(codec, &record->label.variant);
    codec_text(codec, &record->label.head);
}

void codec_body(struct codec *codec, struct body_record *record)
{
    CODEC_UNSIGNED(codec, record->serial);
    CODEC_UNSIGNED(codec, record->offset);
}

void codec_blob(struct codec *codec, struct blob *blob)
{
    codec_text(codec, &blob->name);
    codec_text(codec, &blob->bytes);
}

void shift_state(struct object_state *state, double seconds)
{
    state->residence.last_request += seconds;
    state->freshness.received += seconds;
}
