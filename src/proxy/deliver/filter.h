/* Delivery filters: stages that fit a response to one client, on its way out. On the request's
 * worker. */
#ifndef TTLPROXY_PROXY_DELIVER_FILTER_H
#define TTLPROXY_PROXY_DELIVER_FILTER_H

#include "proxy/deliver/body.h"
#include "proxy/deliver/outcome.h"
#include "proxy/deliver/reply.h"
#include "proxy/deliver/text_body.h"
#include "proxy/route/decision.h"
#include "rfc9111/selection.h"

/* A request, and the response that was found for it. The first group lasts only for the call. */
struct answered_request {
    const struct config *config;
    const struct request *request; /* NULL for one that could not be read */
    const struct client *client;
    const struct decision *decision;
    const struct type_config *type; /* the response's; NULL if the request got no further */
    const struct outcome *outcome;
    bool is_for_child;

    /* Not for a synthetic response. What these point to lasts as long as the delivery. */
    struct representation whole;
    struct view own; /* a block of fields for this client alone */
    const struct selection *selection;
};

/* A reply in the making. Its fields are those of reply.blocks[0], and then those of `block`. */
struct delivery {
    struct reply reply;
    struct buffer block;
    struct body *body;
    struct text_body synthetic;
};

/* If it applies, a filter changes the head, and may put a body of its own in front of the present
 * one. False without memory. deliver.c has the list. */
typedef bool delivery_filter(struct delivery *delivery, const struct answered_request *answered);

#endif
