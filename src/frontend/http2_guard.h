/* Counts the frames that make work for us and fetch nothing: pings, settings, priorities, empty
 * data, and resets, whether sent or provoked. Time and finished responses earn the allowance back.
 * No I/O; one thread at a time. */
#ifndef TTLPROXY_FRONTEND_HTTP2_GUARD_H
#define TTLPROXY_FRONTEND_HTTP2_GUARD_H

#include <nghttp2/nghttp2.h>
#include <stdbool.h>

enum {
    USELESS_FRAMES_MAX = 1000,
    USELESS_FRAMES_PER_SECOND = 30,
};

/* Starts zeroed. */
struct http2_guard {
    double debt;
    double reckoned_at;
    uint64_t updates_due; /* WINDOW_UPDATEs that our DATA has called for */
};

void guard_note_received(struct http2_guard *guard, const nghttp2_frame_hd *header);
void guard_note_invalid(struct http2_guard *guard);
void guard_note_sent(struct http2_guard *guard, const nghttp2_frame *frame);

/* Lets time pay off some of the debt. Call it before a batch of frames. */
void guard_reckon(struct http2_guard *guard, double now);

static inline bool guard_is_exceeded(const struct http2_guard *guard)
{
    return guard->debt > USELESS_FRAMES_MAX;
}

static inline bool frame_ends_stream(const nghttp2_frame_hd *header)
{
    return (header->type == NGHTTP2_HEADERS || header->type == NGHTTP2_DATA) &&
           (header->flags & NGHTTP2_FLAG_END_STREAM);
}

#endif
