/* Carries a response on from a second server when the first dies in the middle of it.
 *
 * The second server is sent the same request. Its response is used only if it is described alike
 * and begins with the very bytes that were delivered, so the whole is exactly what it sent. That
 * needs no validator, and no support for ranges. No I/O; one thread at a time. */
#ifndef TTLPROXY_ORIGIN_SPLICE_H
#define TTLPROXY_ORIGIN_SPLICE_H

#include "http/message.h"

struct splice;

/* NULL without memory, or for a response that a second request would not repeat. For free(). */
struct splice *splice_new(const struct response *first);

/* Notes the next bytes of the body as delivered. */
void splice_delivered(struct splice *splice, struct view bytes);

/* Starts on another server's response. False if it is not the same one. */
bool splice_restart(struct splice *splice, const struct response *next);

/* Takes what was delivered before off the front of `bytes`; false if it turns out to differ. If the
 * rest cannot be delivered yet, the same bytes may be given again. */
bool splice_skip(struct splice *splice, struct view *bytes);

/* Whether the present response has reached the point where the last one broke off. */
bool splice_caught_up(const struct splice *splice);

#endif
