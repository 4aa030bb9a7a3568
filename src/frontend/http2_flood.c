#include "frontend/http2_flood.h"

enum {
    EARNED_BY_RESPONSE = 4,
    /* A client that returns credit as its application reads may do so in small steps. */
    BYTES_PER_UPDATE = 512,
};

static void lower_score(struct http2_flood *flood, double frames)
{
    flood->score = flood->score > frames ? flood->score - frames : 0;
}

void flood_note_received(struct http2_flood *flood, const nghttp2_frame_hd *header)
{
    switch (header->type) {
    case NGHTTP2_HEADERS:
        return;
    case NGHTTP2_DATA:
    case NGHTTP2_CONTINUATION:
        flood->score += header->length == 0 && !frame_ends_stream(header);
        return;
    case NGHTTP2_WINDOW_UPDATE:
        if (flood->updates_due > 0)
            flood->updates_due--;
        else
            flood->score++;
        return;
    default:
        flood->score++;
    }
}

void flood_note_invalid(struct http2_flood *flood)
{
    flood->score++;
}

void flood_note_sent(struct http2_flood *flood, const nghttp2_frame *frame)
{
    /* One update for the stream and one for the connection. */
    if (frame->hd.type == NGHTTP2_DATA)
        flood->updates_due += 2 * (1 + frame->hd.length / BYTES_PER_UPDATE);
    if (frame_ends_stream(&frame->hd))
        lower_score(flood, EARNED_BY_RESPONSE);
    else if (frame->hd.type == NGHTTP2_DATA)
        lower_score(flood, 1); /* some clients measure the path with a ping as data arrives */
}

void flood_decay(struct http2_flood *flood, double now)
{
    lower_score(flood, (now - flood->decayed_at) * USELESS_FRAMES_PER_SECOND);
    flood->decayed_at = now;
}
