/* Cache keys. A key is a URL: the scheme, the host in its normal form, and the target after the
 * type's query rules. Pure functions. */
#ifndef TTLPROXY_RFC9111_KEY_H
#define TTLPROXY_RFC9111_KEY_H

#include "http/cache_settings.h"
#include "http/message.h"
#include "http/url.h"

/* Adds `target` after the query rules: byte for byte where there are none. It is also what a GET
 * asks of the origin, so that nothing outside the key can shape a stored response. */
void key_add_target(struct buffer *out, struct view target, const struct key_settings *settings);

/* Adds the key, before any query rules, that a Location or Content-Location means when read at
 * `base`. False if it has another scheme, host or port, for which this origin does not speak
 * (RFC 9111 §4.4). */
bool key_add_reference(struct buffer *out, const struct url *base, struct view reference);

/* Adds the request's cookies that the type and the rules let through, joined by "; ". */
void key_add_cookies(struct buffer *out, const struct request *request,
                     const struct key_settings *settings);

/* Whether there is any such cookie that the request's shape does not hold. */
bool key_has_cookie(const struct request *request, const struct key_settings *settings);

#endif
