#include "proxy/request/slices.h"

#include <stdio.h>
#include <stdlib.h>

#include "proxy/request/source.h"

struct slices {
    struct body body;
    struct transaction *outer;
    uint64_t offset; /* of what is unsent of the present span */
    uint64_t end;
    bool replied;

    bool has_inner; /* which stays after a failure, to show the cause */
    bool has_source;
    struct source source;
    struct transaction inner;
};

enum slice_state {
    SLICE_WAITING,
    SLICE_READY,
    SLICE_FAILED
};

static void decide_slice(struct transaction *inner, const struct transaction *outer)
{
    static const struct synthetic no_memory = {503, .detail = "no-memory"};
    inner->decision = outer->decision;
    buffer_add(&inner->key, outer->decision.key.text);
    slice_add_key_suffix(&inner->key, &inner->slice);
    if (inner->key.failed)
        inner->decision.synthetic = &no_memory;
    else
        inner->decision.key = cache_key_of(buffer_view(&inner->key));
}

/* With the client's own request, but a Range within the slice in place of its conditions. */
static void start_inner(struct slices *slices, struct moment now)
{
    const struct transaction *outer = slices->outer;
    struct transaction *inner = &slices->inner;
    struct request request = *outer->request;
    transaction_init(inner, outer->owner, &request);
    inner->slice = slice_at(outer->object, slices->offset);
    inner->own_fetch = slices->replied ? OWN_FETCH_NONE : outer->own_fetch;
    decide_slice(inner, outer);

    struct field items[FIELDS_MAX + 1];
    request.fields = FIELDS_ON(items);
    fields_add_all_but(&request.fields, &outer->request->fields, SELECTION_FIELDS);
    char range[64];
    uint64_t first = inner->slice.span.first;
    snprintf(range, sizeof range, "bytes=%ju-%ju", (uintmax_t)(slices->offset - first),
             (uintmax_t)(slices->end - first - 1));
    fields_add(&request.fields, VIEW("Range"), view_of(range));
    transaction_run(inner, now);
    slices->has_inner = true;
}

static void end_inner(struct slices *slices)
{
    if (slices->has_inner)
        transaction_end(&slices->inner);
    transaction_trim(&slices->inner, SIZE_MAX);
    slices->has_inner = slices->has_source = false;
}

static enum slice_state poll_slice(struct slices *slices, struct moment now)
{
    struct transaction *inner = &slices->inner;
    if (!slices->has_inner)
        start_inner(slices, now);
    if (!transaction_run(inner, now))
        return SLICE_WAITING;
    if (inner->state == TXN_SYNTHETIC || inner->selection.kind != SELECTED_RANGES)
        return SLICE_FAILED;
    source_open(&slices->source, inner);
    slices->has_source = true;
    return SLICE_READY;
}

static void count_so_far(struct slices *slices)
{
    bool has_led = slices->has_inner && slices->inner.reader.leads;
    transaction_count(slices->outer, has_led ? ANSWER_MISS : slices->outer->outcome.answer);
}

static bool is_last_slice(const struct slices *slices)
{
    const struct selection *selection = &slices->outer->selection;
    struct range span = slices->inner.slice.span;
    bool is_last_span = selection->kind != SELECTED_RANGES ||
                        slices->end > selection->ranges.items[selection->ranges.count - 1].first;
    return is_last_span && slices->end <= span.first + span.length;
}

/* A request is a hit only if every slice is: the first that is not decides, or else the last. */
static void weigh_slice(struct slices *slices)
{
    struct outcome *outer = &slices->outer->outcome;
    const struct outcome *inner = &slices->inner.outcome;
    outer->from_disk |= inner->from_disk;
    if (inner->answer == ANSWER_PASS)
        transaction_count(slices->outer, ANSWER_PASS);
    else if (is_last_slice(slices) || inner->answer == ANSWER_MISS || outer->answer == ANSWER_MISS)
        count_so_far(slices);
}

static enum body_state read_slices(struct body *body, struct iovec *pieces, size_t *count)
{
    struct slices *slices = (struct slices *)body;
    struct body *source = &slices->source.body;
    if (slices->offset == slices->end) {
        *count = 0;
        return BODY_LAST;
    }
    enum slice_state state = slices->has_source ? SLICE_READY : poll_slice(slices, clock_now());
    if (state == SLICE_FAILED)
        transaction_count(slices->outer, ANSWER_PASS);
    if (state != SLICE_READY) {
        *count = 0;
        return state == SLICE_FAILED ? BODY_FAILED : BODY_MORE;
    }
    weigh_slice(slices);
    if (source->ops->read(source, pieces, count) == BODY_FAILED)
        return BODY_FAILED;
    return body_state_after(pieces, *count, slices->end - slices->offset);
}

static void consume(struct body *body, size_t bytes)
{
    struct slices *slices = (struct slices *)body;
    struct source *source = &slices->source;
    if (bytes == 0)
        return;
    source->body.ops->consume(&source->body, bytes);
    slices->offset += bytes;
    if (source->offset == source->end)
        end_inner(slices);
}

static size_t pin_pages(struct body *body, size_t bytes)
{
    return body_pin_pages(&((struct slices *)body)->source.body, bytes);
}

static void seek(struct body *body, uint64_t offset, uint64_t end)
{
    struct slices *slices = (struct slices *)body;
    slices->offset = offset;
    slices->end = end;
}

static struct slices *slices_new(struct transaction *outer)
{
    static const struct body_ops ops = {read_slices, consume, pin_pages, seek, NULL};
    struct slices *slices = calloc(1, sizeof *slices);
    if (!slices)
        return NULL;
    slices->body.ops = &ops;
    slices->outer = outer;
    seek(&slices->body, selection_start(&outer->selection), selection_first_end(&outer->selection));
    return slices;
}

static void slices_free(struct slices *slices)
{
    end_inner(slices);
    transaction_trim(&slices->inner, 0);
    free(slices);
}

/* A wrong answer means that the object has changed, or that the origin has its own error. */
static void abandon(struct slices *slices)
{
    struct transaction *outer = slices->outer;
    struct outcome cause = slices->inner.outcome;
    int status = slices->inner.state == TXN_SYNTHETIC ? slices->inner.synthetic.status : 502;
    slices_free(slices);
    if (cause.origin_status == 0)
        transaction_fail(outer, status, cause.detail,
                         "A part of this object could not be fetched.");
    else
        transaction_restart(outer, cause.origin_status < 400 ? READER_RETRY : READER_VERBATIM);
}

/* For a reply whose first slice was not in the store. */
static void describe_by_slice(struct outcome *outcome, const struct outcome *slice)
{
    if (!outcome->forward)
        outcome->forward = "partial";
    outcome->stored = slice->stored;
    outcome->collapsed = slice->collapsed;
    outcome->hit = false;
    if (outcome->validity.usability != USABLE_FRESH)
        return; /* that the reply is stale, and why, must still show */
    outcome->summary = slice->summary;
    outcome->has_ttl = false;
    outcome->detail = NULL;
}

struct body *slices_open(struct slices **opening, struct transaction *txn, struct moment now)
{
    if (!*opening)
        *opening = slices_new(txn);
    struct slices *slices = *opening;
    if (!slices) {
        transaction_fail(txn, 503, "no-memory", "The proxy is out of memory.");
        return NULL;
    }
    enum slice_state state = poll_slice(slices, now);
    if (state == SLICE_FAILED) {
        abandon(slices);
        *opening = NULL;
    }
    if (state != SLICE_READY)
        return NULL;
    if (!slices->inner.outcome.hit)
        describe_by_slice(&txn->outcome, &slices->inner.outcome);
    slices->replied = true;
    return &slices->body;
}

void slices_close(struct slices *slices)
{
    if (!slices)
        return;
    count_so_far(slices);
    slices_free(slices);
}
