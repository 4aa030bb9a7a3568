/* A batch of trials over one connection: pipelined on HTTP/1.1, and side by side on HTTP/2. Each
 * function gives every trial its ending, and returns whether the connection can be used again. */
#ifndef TTLPROXY_CHAOS_PROTOCOLS_H
#define TTLPROXY_CHAOS_PROTOCOLS_H

#include <nghttp2/nghttp2.h>

#include "trial.h"
#include "wire.h"

bool http1_run(struct wire *wire, struct trial *trials, size_t count);

/* For nghttp2_session_del(). `window` is each stream's, in bytes. */
nghttp2_session *http2_start(uint32_t window);
bool http2_run(struct wire *wire, nghttp2_session *session, struct trial *trials, size_t count);

#endif
