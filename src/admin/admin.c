#include "admin/admin.h"

#include <event2/event.h>
#include <event2/listener.h>
#include <stdlib.h>
#include <unistd.h>

#include "admin/answer.h"
#include "admin/auth.h"
#include "http/fields.h"

enum {
    TIMEOUT_SECONDS = 60,
    BODY_SIZE_MAX = 64 * 1024
};

struct admin {
    struct event_base *base;
    struct evhttp *http;
    struct proxy *proxy;
    struct admin_hooks hooks;
    char *token;
    bool exposed;
};

static struct auth_result authorize(const struct admin *admin, struct evhttp_request *request)
{
    struct evkeyvalq *fields = evhttp_request_get_input_headers(request);
    struct credentials credentials = {
        evhttp_find_header(fields, "Host"), evhttp_find_header(fields, "Origin"),
        evhttp_find_header(fields, "Sec-Fetch-Site"), evhttp_find_header(fields, "Authorization")};
    return auth_check(&credentials, admin->token);
}

static bool takes_method(const struct admin_route *route, enum evhttp_cmd_type method)
{
    return route->changes ? method == EVHTTP_REQ_POST
                          : method == EVHTTP_REQ_GET || method == EVHTTP_REQ_HEAD;
}

static void on_request(struct evhttp_request *request, void *context)
{
    struct admin *admin = context;
    struct evkeyvalq *fields = evhttp_request_get_output_headers(request);
    const struct evhttp_uri *uri = evhttp_request_get_evhttp_uri(request);
    struct view path = view_of(evhttp_uri_get_path(uri));
    const struct admin_route *route = admin_route_at(path);
    struct auth_result auth =
        route && route->open ? (struct auth_result){0} : authorize(admin, request);
    if (auth.status != 0) {
        if (auth.status == 401)
            evhttp_add_header(fields, "WWW-Authenticate", "Bearer");
        answer_error(request, auth.status, view_of(auth.cause));
    } else if (!route) {
        answer_error(request, 404, VIEW("there is no such route"));
    } else if (!takes_method(route, evhttp_request_get_command(request))) {
        evhttp_add_header(fields, "Allow", route->changes ? "POST" : "GET, HEAD");
        answer_error(request, 405, route->changes ? VIEW("use POST") : VIEW("use GET"));
    } else {
        route->answer(&(struct call){request, path, view_of(evhttp_uri_get_query(uri)),
                                     admin->proxy, &admin->hooks});
    }
}

struct admin *admin_new(struct event_base *base, struct proxy *proxy, struct admin_hooks hooks)
{
    struct admin *admin = malloc(sizeof *admin);
    if (!admin)
        return NULL;
    *admin = (struct admin){base, evhttp_new(base), proxy, hooks, NULL, false};
    if (!admin->http) {
        free(admin);
        return NULL;
    }
    evhttp_set_allowed_methods(admin->http, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD | EVHTTP_REQ_POST |
                                                EVHTTP_REQ_PUT | EVHTTP_REQ_DELETE |
                                                EVHTTP_REQ_OPTIONS | EVHTTP_REQ_PATCH);
    evhttp_set_timeout(admin->http, TIMEOUT_SECONDS);
    evhttp_set_max_headers_size(admin->http, HEAD_SIZE_MAX);
    evhttp_set_max_body_size(admin->http, BODY_SIZE_MAX);
    evhttp_set_gencb(admin->http, on_request, admin);
    return admin;
}

void admin_free(struct admin *admin)
{
    if (!admin)
        return;
    evhttp_free(admin->http);
    free(admin->token);
    free(admin);
}

static void on_pause_over(evutil_socket_t socket, short what, void *listener)
{
    (void)socket, (void)what;
    evconnlistener_enable(listener);
}

/* Without descriptors the listener stays readable, and would spin. */
static void on_accept_error(struct evconnlistener *listener, void *context)
{
    (void)context;
    if (event_base_once(evconnlistener_get_base(listener), -1, EV_TIMEOUT, on_pause_over, listener,
                        &(struct timeval){0, 100000}) == 0)
        evconnlistener_disable(listener);
}

bool admin_listen(struct admin *admin, int socket)
{
    union address address = {0};
    admin->exposed |= getsockname(socket, &address.any, &(socklen_t){sizeof address}) != 0 ||
                      !address_is_loopback(&address);
    struct evconnlistener *listener = evconnlistener_new(
        admin->base, NULL, NULL, LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, socket);
    if (!listener) {
        close(socket);
        return false;
    }
    evconnlistener_set_error_cb(listener, on_accept_error);
    if (evhttp_bind_listener(admin->http, listener))
        return true;
    evconnlistener_free(listener);
    return false;
}

bool admin_check_exposure(const struct admin *admin, const struct admin_config *config,
                          struct buffer *errors)
{
    if (!admin->exposed || config->token_file)
        return true;
    buffer_add(errors, VIEW("the admin endpoint listens beyond loopback; set token_file\n"));
    return false;
}

void admin_set_token(struct admin *admin, char *token)
{
    free(admin->token);
    admin->token = token;
}
