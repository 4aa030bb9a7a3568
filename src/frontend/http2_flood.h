/* Counts the frames that make work for us and fetch nothing: pings, settings, priorities, empty
 * data, and resets, whether sent or provoked. Time and finished responses earn the allowance back.
 * No I/O; one thread at a time. */
#ifndef TTLPROXY_FRONTEND_HTTP2_FLOOD_H
#define TTLPROXY_FRONTEND_HTTP2_FLOOD_H

#include <nghttp2/nghttp2.h>
#include <stdbool.h>

enum {
    USELESS_FRAMES_MAX = 1000,
    USELESS_FRAMES_PER_SECOND = 30,
};

/* Starts zeroed. */
struct http2_flood {
    double score;
    double decayed_at;
    uint64_t updates_due; /* WINDOW_UPDATEs that our DATA has called for */
};

void flood_note_received(struct http2_flood *flood, const nghttp2_frame_hd *header);
void flood_note_invalid(struct http2_flood *flood);
void flood_note_sent(struct http2_flood *flood, const nghttp2_frame *frame);

/* Lowers the score for the time that has passed. Call it before a batch of frames. */
void flood_decay(struct http2_flood *flood, double now);

static inline bool flood_is_exceeded(const struct http2_flood *flood)
{
    return flood->score > USELESS_FRAMES_MAX;
}

static inline bool frame_ends_stream(const nghttp2_frame_hd *header)
{
    return (header->type == NGHTTP2_HEADERS || header->type == NGHTTP2_DATA) &&
           (header->flags & NGHTTP2_FLAG_END_STREAM);
}

#endif
