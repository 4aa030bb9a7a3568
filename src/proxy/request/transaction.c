#include "proxy/request/transaction.h"

#include <stddef.h>
#include <stdlib.h>

#include "base/check.h"
#include "proxy/busy/hit_for_miss.h"
#include "proxy/busy/table.h"
#include "proxy/purge/dialects.h"
#include "proxy/purge/intake.h"
#include "proxy/request/refresh.h"
#include "proxy/runtime/count.h"
#include "proxy/runtime/worker.h"

/* After waiting in vain this often, a request fetches for itself. */
enum {
    RESTARTS_MAX = 3
};

static struct proxy *proxy_of(const struct transaction *txn)
{
    return txn->owner->worker->proxy;
}

static const struct generation *generation_of(const struct transaction *txn)
{
    return txn->owner->ref->generation;
}

void transaction_count(struct transaction *txn, enum answer answer)
{
    struct proxy_worker *worker = txn->owner->worker;
    struct outcome *outcome = &txn->outcome;
    enum usability usability = outcome->validity.usability;
    if (txn->counted)
        return;
    txn->counted = true;
    outcome->answer = answer;
    uint16_t slot = generation_type_slot(generation_of(txn), txn->type, txn->decision.origin);
    count_requests(worker, worker_type(worker, slot),
                   &(struct request_count){
                       .answer = answer,
                       .requests = !txn->slice.manifest,
                       .bytes = txn->state == TXN_STORED ? (uint64_t)txn->selection.bytes : 0,
                       .bytes_hit = true,
                       .revalidated = outcome->revalidated,
                       .collapsed = outcome->collapsed,
                       .stale = usability != USABLE_FRESH && usability != UNUSABLE_REQUEST,
                       .from_disk = outcome->from_disk});
}

/* The ways to a response. */

static enum transaction_state respond(struct transaction *txn, const struct synthetic *synthetic)
{
    txn->synthetic = *synthetic;
    txn->outcome.detail = synthetic->detail;
    txn->outcome.summary = synthetic->summary;
    return TXN_SYNTHETIC;
}

static enum transaction_state fail(struct transaction *txn, int status, const char *detail,
                                   const char *cause)
{
    txn->outcome.answer = ANSWER_PASS;
    return respond(txn, &(struct synthetic){status, cause, detail, .summary = "error"});
}

static enum transaction_state fail_for_memory(struct transaction *txn)
{
    return fail(txn, 503, "no-memory", "The proxy is out of memory.");
}

static enum transaction_state fail_as_fetch_did(struct transaction *txn, enum fetch_result result)
{
    const char *detail = fetch_result_name(result);
    if (result == FETCH_TIMED_OUT)
        return fail(txn, 504, detail, "The origin did not answer in time.");
    if (result == FETCH_OVERLOADED)
        return fail(txn, 503, detail, "The proxy has no means to reach the origin just now.");
    if (result == FETCH_UNREACHABLE)
        return fail(txn, 502, detail, "The origin could not be reached.");
    if (result == FETCH_MALFORMED)
        return fail(txn, 502, detail, "The origin's response was malformed.");
    return fail(txn, 502, detail, "The origin closed the connection too early.");
}

static void describe_stored(struct outcome *outcome, const struct lookup *lookup,
                            const struct lookup_result *result)
{
    outcome->from_disk = result->from_disk;
    outcome->answer = lookup->own_fetch == OWN_FETCH_NONE ? ANSWER_HIT : ANSWER_MISS;
    outcome->revalidated = lookup->own_fetch == OWN_FETCH_CONFIRMED;
    outcome->hit = !lookup->troubled && outcome->answer == ANSWER_HIT;
    outcome->summary = result->validity.usability != USABLE_FRESH ? "stale"
                       : outcome->revalidated                     ? "revalidated"
                       : outcome->answer == ANSWER_MISS           ? "miss"
                                                                  : "hit";
    outcome->has_age = outcome->has_ttl = true;
    outcome->validity = result->validity;
    if (outcome->hit) {
        outcome->detail = NULL;
        outcome->origin_status = 0;
    }
}

static enum transaction_state serve_stored(struct transaction *txn, const struct lookup *lookup,
                                           const struct lookup_result *result)
{
    txn->object = result->object;
    txn->type = result->type;
    txn->whole = result->whole;
    describe_stored(&txn->outcome, lookup, result);
    if (txn->owner->ref == txn->owner->worker->ref && !lookup->troubled) {
        if (result->validity.usability == USABLE_REFRESHING)
            refresh_now(lookup, result, &txn->owner->client);
        else if (result->refresh_at != 0)
            refresh_later(lookup, result);
    }
    /* A large object's reply waits for its first slice, which may show that it has changed. */
    return is_manifest(&result->meta) && txn->selection.bytes > 0 ? TXN_SLICED : TXN_STORED;
}

static void describe_fetched(struct transaction *txn, const struct backend_response *beresp,
                             struct moment now)
{
    struct outcome *outcome = &txn->outcome;
    bool leads = txn->reader.leads;
    outcome->origin_status = beresp->origin_status;
    outcome->collapsed = !leads;
    outcome->answer = leads ? ANSWER_MISS : ANSWER_HIT;
    outcome->summary = !leads ? "collapsed" : beresp->confirmed ? "revalidated" : "miss";
    if (txn->decision.pass)
        outcome->detail = NULL;
    else if (beresp->detail)
        outcome->detail = beresp->detail;
    outcome->has_age = beresp->storable;
    outcome->has_ttl = beresp->storable && beresp->confirmed;
    if (beresp->storable)
        outcome->validity =
            validity_check(&beresp->freshness, &txn->type->cache, &txn->directives, now);
}

/* The policy decides when the body is whole. Until then, its timers are the best guide. */
static bool will_be_kept(const struct transaction *txn, const struct backend_response *beresp)
{
    struct type_slot *type = proxy_of(txn)->types[beresp->type];
    bool is_first = txn->reader.leads && !txn->outcome.seen_before;
    return beresp->stored &&
           ((is_first ? type->shallow_ttl : type->ttl) > 0 || type->least_life > 0);
}

static enum transaction_state serve_fetched(struct transaction *txn,
                                            const struct busy_progress *progress, struct moment now)
{
    const struct backend_response *beresp = busy_response(txn->busy);
    bool complete = progress->state == BUSY_COMPLETE;
    txn->type = generation_type(generation_of(txn), beresp->type);
    txn->whole = backend_representation(beresp);
    if (txn->reader.leads)
        txn->own = buffer_view(&beresp->own);
    if (complete && txn->selection.bytes == LENGTH_UNKNOWN && beresp->status != 101)
        txn->whole.length = txn->selection.bytes = (int64_t)progress->size;
    describe_fetched(txn, beresp, now);
    txn->outcome.stored = complete ? progress->kept : will_be_kept(txn, beresp);
    if (!beresp->storable || txn->decision.pass) {
        txn->outcome.summary = "pass";
        txn->outcome.answer = ANSWER_PASS;
    }
    return TXN_FETCHED;
}

/* The store. */

static struct lookup lookup_for(struct transaction *txn, struct moment now)
{
    return (struct lookup){.worker = txn->owner->worker,
                           .generation = generation_of(txn),
                           .decision = &txn->decision,
                           .request = txn->request,
                           .directives = &txn->directives,
                           .now = now,
                           .selection = &txn->selection,
                           .like = &txn->like,
                           .loaded = txn->disk_wait.loaded,
                           .reads_disk = true,
                           .own_fetch = txn->own_fetch,
                           .for_slice = txn->slice.manifest != NULL,
                           .shuns_slices = txn->verbatim};
}

/* TXN_MISS if it has nothing to serve. */
static enum transaction_state try_store(struct transaction *txn, const struct lookup *lookup)
{
    struct lookup_result result;
    lookup_run(lookup, &result);
    if (result.served)
        return serve_stored(txn, lookup, &result);
    lookup_result_release(proxy_of(txn)->store, &result);
    return TXN_MISS;
}

static void explain_miss(struct outcome *outcome, const struct lookup_result *result)
{
    if (result->object)
        outcome->forward = result->validity.usability == UNUSABLE_REQUEST ? "request" : "stale";
    else
        outcome->forward = result->absence == ABSENT_VARIANT ? "vary-miss" : "uri-miss";
    outcome->seen_before = result->object || result->absence == ABSENT_GHOST;
    outcome->detail = !result->object && outcome->seen_before ? "not-kept" : NULL;
}

/* Fetches. */

/* The frontend's request lasts only for its call. False without memory. */
static bool keep_request(struct transaction *txn)
{
    txn->request_copy = request_copy(txn->request);
    if (!txn->request_copy || !decision_keep(&txn->decision, &txn->kept))
        return false;
    txn->request = txn->reader.request = txn->request_copy;
    txn->reader.keys = &txn->decision.keys;
    txn->reader.directives = &txn->directives;
    txn->reader.selection = &txn->selection;
    txn->reader.mailbox = txn->owner->worker->loop.mailbox;
    txn->reader.wake = (struct letter){txn->owner->wake, txn->owner->context, .posted = false};
    return true;
}

/* Under the key's lock. */
static enum join_result follow(struct transaction *txn, struct moment now)
{
    const struct generation *generation = generation_of(txn);
    uint16_t origin = generation->origin_slots[txn->decision.origin];
    unsigned max_waiters = generation->config->origins[txn->decision.origin].max_waiters;
    enum join_result result = JOIN_UNSUITABLE;
    struct busy_entry *entry = NULL;
    txn->reader.leads = false;
    while (result == JOIN_UNSUITABLE &&
           (entry = busy_table_find(proxy_of(txn)->busy_table, &txn->decision, origin, txn->request,
                                    entry)))
        result = busy_join(entry->busy, &txn->reader, max_waiters, now);
    if (result == JOINED)
        txn->busy = entry->busy;
    return result;
}

/* `bereq` has only what is special to this fetch. False without memory. */
static bool lead(struct transaction *txn, struct backend_request *bereq, struct moment now)
{
    bereq->worker = txn->owner->worker;
    bereq->ref = txn->owner->ref;
    bereq->request = txn->request;
    bereq->decision = txn->decision;
    bereq->slice = txn->slice;
    txn->reader.leads = true;
    txn->driver = driver_new(bereq, &txn->reader, now);
    txn->busy = txn->driver ? driver_busy(txn->driver) : NULL;
    return txn->driver != NULL;
}

static void leave_fetch(struct transaction *txn)
{
    if (txn->driver)
        driver_release(txn->driver);
    if (txn->busy)
        busy_leave(txn->busy, &txn->reader);
    txn->driver = NULL;
    txn->busy = NULL;
}

static bool asks_far_range(const struct request *request)
{
    struct ranges ranges;
    /* Against a body of the greatest size, only a suffix starts in its second half. */
    const uint64_t size = INT64_MAX;
    return fields_has(&request->fields, FIELD_RANGE) &&
           range_select(fields_get(&request->fields, FIELD_RANGE), size, &ranges) ==
               RANGE_SATISFIED &&
           ranges.items[0].first > RANGE_FAR && ranges.items[0].first < size / 2;
}

/* Others wait only for a fetch whose response is likely to be theirs too. */
static bool invites_others(const struct transaction *txn)
{
    return txn->request->method == METHOD_GET && !txn->directives.no_store &&
           !fields_has(&txn->request->fields, FIELD_AUTHORIZATION);
}

/* Under the key's lock. Leaves any new driver to be started. */
static enum transaction_state follow_or_lead(struct transaction *txn,
                                             const struct lookup_result *result, struct moment now)
{
    enum hit_for_miss_kind seen = hit_for_miss_get(
        proxy_of(txn)->hit_for_miss, decision_shaped_hash(&txn->decision, txn->decision.key.hash),
        now.monotonic);
    bool shares = !txn->alone && !txn->verbatim && seen == HFM_NONE;
    explain_miss(&txn->outcome, result);
    enum join_result joined = shares ? follow(txn, now) : JOIN_UNSUITABLE;
    if (joined == JOINED)
        return TXN_BUSY_WAIT;
    if (joined == JOIN_CROWDED)
        return fail(txn, 503, "too-many-waiters", "Too many requests wait for this response.");

    bool whole_is_useless = seen >= HFM_UNSTORABLE || asks_far_range(txn->request);
    struct backend_request bereq = {
        .verbatim =
            !txn->slice.manifest && (txn->verbatim || (!result->object && whole_is_useless)),
        .may_slice = !txn->verbatim && txn->request->method == METHOD_GET};
    if (result->object && !bereq.verbatim) {
        bereq.stale = result->object;
        bereq.stale_freshness = result->freshness;
    }
    if (!lead(txn, &bereq, now))
        return fail_for_memory(txn);
    driver_list(txn->driver, shares && !bereq.verbatim && invites_others(txn),
                buffer_view(&txn->like));
    return TXN_BUSY_WAIT;
}

static enum transaction_state restart(struct transaction *txn, enum reader_state how)
{
    txn->restarts++;
    txn->alone |= how == READER_ALONE || txn->restarts >= RESTARTS_MAX;
    txn->verbatim |= how == READER_VERBATIM || txn->restarts > RESTARTS_MAX;
    return TXN_MISS;
}

/* It finds the manifest in the store like any hit, but no fresher one could be had. */
static void note_own_manifest(struct transaction *txn, const struct backend_response *beresp)
{
    txn->own_fetch = beresp->confirmed ? OWN_FETCH_CONFIRMED : OWN_FETCH_MADE;
    txn->outcome.origin_status = beresp->confirmed ? beresp->origin_status : 0;
    txn->directives.no_cache = false;
    txn->directives.max_age = txn->directives.min_fresh = -1;
}

static enum transaction_state leave_and_restart(struct transaction *txn, enum reader_state how)
{
    const struct backend_response *beresp = busy_response(txn->busy);
    if (txn->reader.leads && beresp->manifest)
        note_own_manifest(txn, beresp);
    if (how == READER_RETRY && beresp->variant.len > 0) {
        buffer_clear(&txn->like);
        buffer_add(&txn->like, buffer_view(&beresp->variant));
    }
    leave_fetch(txn);
    return restart(txn, how);
}

/* Purges. */

static enum transaction_state hand_in_purge(struct transaction *txn,
                                            const struct purge_order *order)
{
    const struct generation *generation = generation_of(txn);
    const struct config *config = generation->config;
    union address address = client_address(&txn->owner->client, txn->request, &config->server);
    struct purge_sender sender = {
        .address = format_ip(&address),
        .origin = generation->origin_slots[txn->decision.purges_for - config->origins],
        .mailbox = txn->reader.mailbox,
        .wake = &txn->reader.wake};
    txn->purge = purge_intake_add(proxy_of(txn)->purge_intake, order, &sender);
    return txn->purge ? TXN_PURGE_WAIT : fail_for_memory(txn);
}

static enum transaction_state start_purge(struct transaction *txn)
{
    struct buffer text = {0};
    struct purge_order order;
    struct synthetic refusal = {400, NULL, "bad-purge", "refused", .is_refusal = true};
    refusal.cause = dialects_read(txn->request, txn->owner->client.secure,
                                  view_of(txn->decision.purges_for->name), &order, &text);
    enum transaction_state next = text.failed || !keep_request(txn) ? fail_for_memory(txn)
                                  : refusal.cause                   ? respond(txn, &refusal)
                                                                    : hand_in_purge(txn, &order);
    buffer_free(&text);
    return next;
}

/* The states. Each returns the next; one that returns itself has to wait. */

static enum transaction_state on_receive(struct transaction *txn, struct moment now)
{
    (void)now;
    if (txn->decision.synthetic)
        return respond(txn, txn->decision.synthetic);
    if (txn->decision.purges_for)
        return start_purge(txn);
    txn->type = txn->decision.type;
    txn->directives = request_directives_of(txn->request);
    txn->directives.cutoff = txn->owner->client.cutoff;
    return txn->decision.pass ? TXN_PASS : TXN_LOOKUP;
}

static enum transaction_state on_lookup(struct transaction *txn, struct moment now)
{
    struct lookup lookup = lookup_for(txn, now);
    enum transaction_state next = try_store(txn, &lookup);
    return next == TXN_STORED || keep_request(txn) ? next : fail_for_memory(txn);
}

/* A fetch may have ended since the first look, and none can while the lock is held. */
static enum transaction_state on_miss(struct transaction *txn, struct moment now)
{
    struct proxy *proxy = proxy_of(txn);
    struct lookup lookup = lookup_for(txn, now);
    struct lookup_result result;
    enum transaction_state next = TXN_DISK_WAIT;
    lookup.reads_disk = false;
    busy_table_lock(proxy->busy_table, txn->decision.key.hash);
    lookup_run(&lookup, &result);
    bool reads_disk = result.stub && disk_wait_may_retry(&txn->disk_wait);
    if (!result.served && !reads_disk)
        next = txn->directives.only_if_cached ? fail(txn, 504, "only-if-cached",
                                                     "The request asks for a stored response only.")
                                              : follow_or_lead(txn, &result, now);
    busy_table_unlock(proxy->busy_table, txn->decision.key.hash);

    if (result.served)
        return serve_stored(txn, &lookup, &result);
    if (reads_disk)
        disk_wait_start(&txn->disk_wait, txn->owner->worker, result.stub, &txn->reader.wake);
    lookup_result_release(proxy->store, &result);
    if (txn->driver)
        driver_start(txn->driver, &txn->owner->client);
    return next;
}

static enum transaction_state on_pass(struct transaction *txn, struct moment now)
{
    struct busy_table *table = proxy_of(txn)->busy_table;
    struct backend_request bereq = {.verbatim = true};
    if (!keep_request(txn))
        return fail_for_memory(txn);
    txn->outcome.forward = txn->decision.pass;
    if (!lead(txn, &bereq, now))
        return fail_for_memory(txn);
    if (backend_request_may_store(&bereq)) { /* so purges must reach it */
        busy_table_lock(table, txn->decision.key.hash);
        driver_list(txn->driver, false, VIEW(""));
        busy_table_unlock(table, txn->decision.key.hash);
    }
    driver_start(txn->driver, &txn->owner->client);
    return TXN_BUSY_WAIT;
}

static enum transaction_state on_disk_wait(struct transaction *txn, struct moment now)
{
    (void)now;
    return disk_wait_poll(&txn->disk_wait, proxy_of(txn)) ? TXN_MISS : TXN_DISK_WAIT;
}

static enum transaction_state on_busy_wait(struct transaction *txn, struct moment now)
{
    if (txn->driver && driver_holds_reply(txn->driver))
        return TXN_BUSY_WAIT;
    struct busy_progress progress = busy_poll(txn->busy, &txn->reader);
    if (progress.reader != READER_WAITING && progress.reader != READER_SERVED)
        return leave_and_restart(txn, progress.reader);
    /* The fetch has counted it with the head, whatever becomes of the body. */
    if (progress.reader == READER_SERVED && busy_response(txn->busy)->declined)
        txn->counted |= !txn->decision.pass;
    txn->failure = progress.failure;
    if (progress.state == BUSY_FAILED)
        return TXN_FETCH_FAILED;
    return progress.reader == READER_SERVED ? serve_fetched(txn, &progress, now) : TXN_BUSY_WAIT;
}

/* The stale response is looked up anew, because it may have been purged during the wait. */
static enum transaction_state on_fetch_failed(struct transaction *txn, struct moment now)
{
    struct fetch_failure failure = txn->failure;
    bool answered = failure.origin_status != 0 || failure.result == FETCH_MALFORMED;
    struct lookup lookup = lookup_for(txn, now);
    lookup.troubled = true;
    lookup.trouble = answered ? TROUBLE_ERROR : TROUBLE_DOWN;
    if (txn->reader.leads)
        lookup.own_fetch = OWN_FETCH_MADE;
    leave_fetch(txn);
    txn->outcome.origin_status = failure.origin_status;
    txn->outcome.detail =
        failure.origin_status ? "origin-error" : fetch_result_name(failure.result);
    enum transaction_state next = txn->decision.pass ? TXN_MISS : try_store(txn, &lookup);
    if (next != TXN_MISS)
        return next;
    if (failure.origin_status != 0 && !txn->slice.manifest)
        return restart(txn, READER_VERBATIM); /* for the origin's own error, which was let go */
    return fail_as_fetch_did(txn, failure.result);
}

static enum transaction_state on_purge_wait(struct transaction *txn, struct moment now)
{
    (void)now;
    const struct synthetic *answer = purge_ticket_answer(txn->purge);
    return answer ? respond(txn, answer) : TXN_PURGE_WAIT;
}

bool transaction_run(struct transaction *txn, struct moment now)
{
    static enum transaction_state (*const steps[TXN_STORED])(
        struct transaction *, struct moment) = {[TXN_RECEIVE] = on_receive,
                                                [TXN_LOOKUP] = on_lookup,
                                                [TXN_MISS] = on_miss,
                                                [TXN_PASS] = on_pass,
                                                [TXN_DISK_WAIT] = on_disk_wait,
                                                [TXN_BUSY_WAIT] = on_busy_wait,
                                                [TXN_FETCH_FAILED] = on_fetch_failed,
                                                [TXN_PURGE_WAIT] = on_purge_wait};
    while (!transaction_is_done(txn)) {
        enum transaction_state state = txn->state;
        txn->state = steps[state](txn, now);
        if (txn->state == state)
            return false;
    }
    /* A storable fetch counts its own requests, and slices.c those for large objects. */
    if (txn->type && (txn->state == TXN_STORED || txn->outcome.answer == ANSWER_PASS))
        transaction_count(txn, txn->outcome.answer);
    return true;
}

void transaction_init(struct transaction *txn, const struct transaction_owner *owner,
                      const struct request *request)
{
    memset(txn, 0, offsetof(struct transaction, decision));
    txn->owner = owner;
    txn->request = request;
    txn->outcome.answer = ANSWER_PASS;
}

static void drop_manifest(struct transaction *txn)
{
    CHECK(txn->state == TXN_SLICED);
    object_release(proxy_of(txn)->store, txn->object);
    txn->object = NULL;
    txn->outcome = (struct outcome){.forward = "partial", .answer = ANSWER_PASS};
}

void transaction_restart(struct transaction *txn, enum reader_state how)
{
    drop_manifest(txn);
    txn->state = restart(txn, how);
}

void transaction_fail(struct transaction *txn, int status, const char *detail, const char *cause)
{
    drop_manifest(txn);
    txn->state = fail(txn, status, detail, cause);
}

void transaction_end(struct transaction *txn)
{
    struct proxy_worker *worker = txn->owner->worker;
    if (txn->request_copy) {
        leave_fetch(txn);
        disk_wait_end(&txn->disk_wait, worker->proxy);
        purge_ticket_release(txn->purge);
        mailbox_withdraw(worker->loop.mailbox, &txn->reader.wake);
        free(txn->request_copy);
    }
    hot_release(worker->hot, txn->object);
    txn->owner = NULL; /* so that a use after this faults */
}

void transaction_trim(struct transaction *txn, size_t largest_kept)
{
    buffer_reset(&txn->key, largest_kept);
    buffer_reset(&txn->kept, largest_kept);
    buffer_reset(&txn->like, largest_kept);
}
