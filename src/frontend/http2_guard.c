#include "frontend/http2_guard.h"

enum {
    EARNED_BY_RESPONSE = 4,
    /* A client that returns credit as its application reads may do so in small steps. */
    BYTES_PER_UPDATE = 512,
};

static void forgive(struct http2_guard *guard, double frames)
{
    guard->debt = guard->debt > frames ? guard->debt - frames : 0;
}

void guard_note_received(struct http2_guard *guard, const nghttp2_frame_hd *header)
{
    switch (header->type) {
    case NGHTTP2_HEADERS:
        return;
    case NGHTTP2_DATA:
    case NGHTTP2_CONTINUATION:
        guard->debt += header->length == 0 && !frame_ends_stream(header);
        return;
    case NGHTTP2_WINDOW_UPDATE:
        if (guard->updates_due > 0)
            guard->updates_due--;
        else
            guard->debt++;
        return;
    default:
        guard->debt++;
    }
}

void guard_note_invalid(struct http2_guard *guard)
{
    guard->debt++;
}

void guard_note_sent(struct http2_guard *guard, const nghttp2_frame *frame)
{
    /* One update for the stream and one for the connection. */
    if (frame->hd.type == NGHTTP2_DATA)
        guard->updates_due += 2 * (1 + frame->hd.length / BYTES_PER_UPDATE);
    if (frame_ends_stream(&frame->hd))
        forgive(guard, EARNED_BY_RESPONSE);
    else if (frame->hd.type == NGHTTP2_DATA)
        forgive(guard, 1); /* some clients measure the path with a ping as data arrives */
}

void guard_reckon(struct http2_guard *guard, double now)
{
    forgive(guard, (now - guard->reckoned_at) * USELESS_FRAMES_PER_SECOND);
    guard->reckoned_at = now;
}
