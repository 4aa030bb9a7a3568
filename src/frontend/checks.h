/* What a request must be like to be passed on, over any version of HTTP. No I/O; any thread. */
#ifndef TTLPROXY_FRONTEND_CHECKS_H
#define TTLPROXY_FRONTEND_CHECKS_H

#include "http/message.h"

/* Always static. A check returns one, or NULL if all is well. */
struct refusal {
    int status;
    const char *cause;
};

extern const struct refusal REFUSE_BAD_HOST;
extern const struct refusal REFUSE_BAD_LENGTH;
extern const struct refusal REFUSE_SLOW_REQUEST;
extern const struct refusal REFUSE_LONG_TARGET;
extern const struct refusal REFUSE_LARGE_HEAD;
extern const struct refusal REFUSE_MANY_FIELDS;

const struct refusal *check_method(struct view name);

/* Checks the target, the host and the fields, whose syntax the caller has checked. Sets
 * `body_length` if Content-Length gives it, and `host` from Host unless it is set already. */
const struct refusal *check_request(struct request *request);

/* For the announced size, and for the bytes so far where none was. A `limit` of 0 is none. */
const struct refusal *check_body_size(int64_t size, uint64_t limit);

/* For a request that has passed the checks. */
bool expects_continue(const struct request *request);

#endif
