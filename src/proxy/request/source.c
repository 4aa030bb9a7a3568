#include "proxy/request/source.h"

#include "base/check.h"

static enum body_state read_stored(struct body *body, struct iovec *pieces, size_t *count)
{
    struct source *source = (struct source *)body;
    uint64_t left = source->end - source->offset;
    *count = left > 0 ? object_read(source->txn->object, source->offset, left, pieces, *count) : 0;
    return body_state_after(pieces, *count, left);
}

static enum body_state read_fetched(struct body *body, struct iovec *pieces, size_t *count)
{
    struct source *source = (struct source *)body;
    struct transaction *txn = source->txn;
    if (source->offset == source->end) {
        *count = 0;
        return BODY_LAST;
    }
    struct busy_progress progress = busy_read(txn->busy, &txn->reader, source->offset,
                                              source->end - source->offset, pieces, count);
    if (progress.state == BUSY_COMPLETE && source->end == UINT64_MAX)
        source->end = progress.size;
    if (progress.state == BUSY_FAILED)
        transaction_count(txn, ANSWER_PASS);
    if (*count == 0 && progress.state != BUSY_STREAMING && source->offset != source->end)
        return BODY_FAILED;
    return body_state_after(pieces, *count, source->end - source->offset);
}

static void seek(struct body *body, uint64_t offset, uint64_t end)
{
    struct source *source = (struct source *)body;
    source->offset = offset;
    source->end = end;
    if (source->txn->busy)
        busy_advance(source->txn->busy, &source->txn->reader, offset);
}

static void consume(struct body *body, size_t bytes)
{
    struct source *source = (struct source *)body;
    CHECK(bytes <= source->end - source->offset);
    seek(body, source->offset + bytes, source->end);
}

static size_t pin_pages(struct body *body, size_t bytes)
{
    struct source *source = (struct source *)body;
    return object_pin_pages(source->txn->object, source->offset, bytes);
}

struct body *source_open(struct source *source, struct transaction *txn)
{
    static const struct body_ops stored = {read_stored, consume, pin_pages, seek, NULL};
    static const struct body_ops fetched = {read_fetched, consume, NULL, seek, NULL};
    *source = (struct source){.body.ops = txn->state == TXN_STORED ? &stored : &fetched,
                              .txn = txn,
                              .offset = selection_start(&txn->selection),
                              .end = selection_first_end(&txn->selection)};
    return &source->body;
}
