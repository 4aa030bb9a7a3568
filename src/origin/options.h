/* Tells an easy handle what to send, and where, so that libcurl adds, drops and rewrites nothing.
 * One thread at a time. */
#ifndef TTLPROXY_ORIGIN_OPTIONS_H
#define TTLPROXY_ORIGIN_OPTIONS_H

#include <curl/curl.h>

#include "origin/fetch_types.h"
#include "origin/server.h"

/* What a handle was last told, and the lists that it borrows. Starts zeroed, and must not move. */
struct options {
    uint64_t server_id;
    struct buffer address; /* for `connect_to` */
    struct curl_slist connect_to;
    struct buffer text;  /* for `lines` */
    struct buffer lines; /* an array of curl_slist */
};

/* These two return false without memory. Afterwards the handle borrows from `options` alone. */
bool options_set_fixed(CURL *easy);
bool options_set(struct options *options, CURL *easy, const struct server *server,
                 const struct fetch_request *request, bool own_connection);

void options_destroy(struct options *options);

#endif
