#include "store/format/records.h"

#include <sys/param.h>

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

static void codec_clocks(struct codec *codec, struct clock_reading *clocks)
{
    codec_double(codec, &clocks->wall);
    codec_double(codec, &clocks->since_boot);
    CODEC_UNSIGNED(codec, clocks->boot);
}

static void codec_object(struct codec *codec, struct object_record *record)
{
    CODEC_UNSIGNED(codec, record->serial);
    CODEC_UNSIGNED(codec, record->size);
    CODEC_UNSIGNED(codec, record->meta.config_digest);
    codec_clocks(codec, &record->written);
    codec_residence(codec, &record->state.residence);
    codec_freshness(codec, &record->state.freshness);
    CODEC_UNSIGNED(codec, record->meta.status);
    codec_text(codec, &record->meta.key);
    codec_text(codec, &record->meta.variant);
    codec_text(codec, &record->meta.head);
}

void codec_ghosts_heading(struct codec *codec, struct ghosts_heading *heading)
{
    CODEC_UNSIGNED(codec, heading->empty_key_hash);
    codec_clocks(codec, &heading->written);
}

void codec_ghost(struct codec *codec, struct ghost_record *ghost)
{
    CODEC_UNSIGNED(codec, ghost->fingerprint);
    CODEC_UNSIGNED(codec, ghost->shard_bits);
    CODEC_UNSIGNED(codec, ghost->type);
    codec_residence(codec, &ghost->residence);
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

static void shift_state(struct object_state *state, double seconds)
{
    state->residence.last_request += seconds;
    state->freshness.received += seconds;
}

void codec_removal(struct codec *codec, struct object_meta *meta)
{
    codec_text(codec, &meta->key);
    codec_text(codec, &meta->variant);
}

uint64_t body_records_bytes(uint64_t size)
{
    return size + MAX(howmany(size, BODY_PART_BYTES), 1) * BODY_HEADING_BYTES;
}

uint64_t add_body_part(struct buffer *out, const struct object *object, uint64_t offset)
{
    uint64_t end = offset + BODY_PART_BYTES;
    for (struct iovec piece; object_read(object, offset, end - offset, &piece, 1);
         offset += piece.iov_len)
        buffer_add(out, (struct view){piece.iov_base, piece.iov_len});
    return offset;
}

void write_body_records(struct segment_writer *writer, struct body_record record,
                        const struct object *object)
{
    do {
        struct codec codec = {.out = segment_begin_record(writer)};
        codec_body(&codec, &record);
        record.offset = add_body_part(codec.out, object, record.offset);
        segment_end_record(writer, RECORD_BODY);
    } while (record.offset < object_size(object) && !writer->error);
}

void write_object_record(struct codec *codec, struct object_record record, double now)
{
    shift_state(&record.state, -now);
    codec_object(codec, &record);
}

enum load_result load_object_record(struct loader *loader, struct codec *codec,
                                    struct object_record *record)
{
    const struct snapshot *from = loader->from;
    *record = (struct object_record){0};
    codec_object(codec, record);
    if (codec->short_input || record->size > loader->size_max)
        return LOAD_DAMAGED;
    struct downtime downtime = downtime_between(record->written, from->clocks);
    loader->clock_went_back |= !downtime.known;
    struct saved_object saved = {record->meta, record->state, downtime.known};
    shift_state(&saved.state, from->now - downtime.seconds);
    if (!loader->callbacks.adopt(from->context, &saved)) {
        loader->dropped++;
        return LOAD_DROPPED;
    }
    record->meta = saved.meta;
    record->state = saved.state;
    return store_deadline(from->store, saved.meta.type, &saved.state.residence) <= from->now
               ? LOAD_EXPIRED
               : LOAD_USABLE;
}
