/* Carries a response on from a second server when the first dies in the middle of it.
 *
 * The second server is sent the same request. Its response is used only if it is described alike
 * and begins with the very bytes that were delivered, so the whole is exactly what it sent. That
 * needs no validator, and no support for ranges. No I/O; one thread at a time. */
#ifndef TTLPROXY_ORIGIN_BODY_RETRY_H
#define TTLPROXY_ORIGIN_BODY_RETRY_H

#include "http/message.h"

struct body_retry;

/* NULL without memory, or for a response that a second request would not repeat. For free(). */
struct body_retry *body_retry_new(const struct response *first);

/* Notes the next bytes of the body as delivered. */
void body_retry_delivered(struct body_retry *retry, struct view bytes);

/* Starts on another server's response. False if it is not the same one. */
bool body_retry_restart(struct body_retry *retry, const struct response *next);

/* Takes what was delivered before off the front of `bytes`; false if it turns out to differ. If the
 * rest cannot be delivered yet, the same bytes may be given again. */
bool body_retry_skip(struct body_retry *retry, struct view *bytes);

/* Whether the present response has reached the point where the last one broke off. */
bool body_retry_caught_up(const struct body_retry *retry);

#endif
