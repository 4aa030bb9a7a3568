/* Answering an admin request; each of these ends it. Control thread. */
#ifndef TTLPROXY_ADMIN_ANSWER_H
#define TTLPROXY_ADMIN_ANSWER_H

#include <event2/http.h>
#include <jansson.h>

#include "base/view.h"

void answer_text(struct evhttp_request *request, int status, const char *content_type,
                 struct view body);

/* Takes over `value`; NULL stands for a lack of memory. */
void answer_json(struct evhttp_request *request, int status, json_t *value);

/* {"error": cause}. Bytes of `cause` that are not UTF-8 are escaped. */
void answer_error(struct evhttp_request *request, int status, struct view cause);

#endif
