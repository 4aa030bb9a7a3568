/* Reads HTTP/1 requests with llhttp, and refuses what llhttp lets through. No I/O, no allocation;
 * one thread at a time. After a refusal the parser is of no further use.
 *
 * `input` is the unused bytes so far; each call skips those that it uses. */
#ifndef TTLPROXY_FRONTEND_HTTP1_PARSER_H
#define TTLPROXY_FRONTEND_HTTP1_PARSER_H

#include <llhttp.h>

#include "frontend/checks.h"

/* Starts zeroed. */
struct http1_parser {
    llhttp_t llhttp;
    size_t scanned;     /* of a head that is still arriving */
    uint64_t data_left; /* of the body, or of its current chunk */
    size_t framing;     /* bytes of it since the last data */
    bool complete;      /* the whole request has been read */
};

/* Borrows from the input. Large: it belongs on the stack, and needs no initialising. */
struct http1_head {
    bool complete;
    bool keep_alive;
    struct request request;
    struct field fields[FIELDS_MAX];
    char target[TARGET_SIZE_MAX];
};

/* Uses nothing but leading blank lines until the head is complete. `request.method` is always set.
 */
const struct refusal *http1_parse_head(struct http1_parser *parser, struct view *input,
                                       struct http1_head *head);

/* Skips any framing and points `data` at the body bytes that come next, if they are there. They
 * stay in the input until they are reported as used. Trailers are dropped. */
const struct refusal *http1_parse_body(struct http1_parser *parser, struct view *input,
                                       struct view *data);
void http1_body_used(struct http1_parser *parser, struct view *input, size_t count);

#endif
