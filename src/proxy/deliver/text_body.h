/* The body of a synthetic response. */
#ifndef TTLPROXY_PROXY_DELIVER_TEXT_BODY_H
#define TTLPROXY_PROXY_DELIVER_TEXT_BODY_H

#include "base/view.h"
#include "proxy/deliver/body.h"

/* Copies `text`, and is freed as a filter is. NULL without memory. */
struct body *text_body_new(struct view text);

/* Needs no memory, and no freeing. */
struct body *text_body_empty(void);

#endif
