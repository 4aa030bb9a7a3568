#include "origin/options.h"

#include <math.h>

#include "base/clock.h"
#include "config/hosts.h"

enum {
    READ_SIZE = 64 * 1024
};

bool options_set_fixed(CURL *easy)
{
    /* A paused HTTP/2 stream would buffer its whole 32 MiB window. */
    curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    curl_easy_setopt(easy, CURLOPT_HTTP_CONTENT_DECODING, 0L);
    curl_easy_setopt(easy, CURLOPT_BUFFERSIZE, (long)READ_SIZE);
    curl_easy_setopt(easy, CURLOPT_TCP_KEEPALIVE, 1L);
    curl_easy_setopt(easy, CURLOPT_PATH_AS_IS, 1L);
    curl_easy_setopt(easy, CURLOPT_SSLVERSION, (long)CURL_SSLVERSION_TLSv1_2);
    curl_easy_setopt(easy, CURLOPT_NOPROXY, ""); /* or each fetch would search the environment */
    return curl_easy_setopt(easy, CURLOPT_PROXY, "") == CURLE_OK && /* or http_proxy would count */
           curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https") == CURLE_OK;
}

static bool set_text(CURL *easy, CURLoption option, struct view text)
{
    char storage[512];
    struct buffer copy = buffer_on(storage, sizeof storage);
    buffer_add(&copy, text);
    bool set = curl_easy_setopt(easy, option, buffer_text(&copy)) == CURLE_OK && !copy.failed;
    buffer_free(&copy);
    return set;
}

/* SNI and the certificate check follow the URL's host. So to use another name, the URL carries
 * that name and the real address is pinned. */
static bool set_address(struct options *options, CURL *easy, const struct server *server)
{
    bool pinned = server->secure && server->config->sni;
    curl_easy_setopt(easy, CURLOPT_CONNECT_TO, pinned ? &options->connect_to : NULL);
    if (curl_easy_setopt(easy, CURLOPT_UNIX_SOCKET_PATH, server->socket_path) != CURLE_OK)
        return false;
    if (!pinned)
        return curl_easy_setopt(easy, CURLOPT_URL,
                                server->socket_path ? "http://localhost" : server->url) == CURLE_OK;

    struct buffer *text = &options->address;
    buffer_clear(text);
    buffer_printf(text, "https://%s", server->config->sni);
    if (text->failed || !set_text(easy, CURLOPT_URL, buffer_view(text)))
        return false;
    buffer_clear(text);
    buffer_printf(text, "::%.*s%s", VIEW_ARGS(server->host),
                  host_split(server->host).has_port ? "" : ":443");
    buffer_add_char(text, '\0');
    options->connect_to.data = text->data;
    return !text->failed;
}

/* A file or a directory, never both: libcurl would then parse the whole file for each connection.
 * Of the system's two forms the directory is the better, as only the authority in use is read. */
static bool set_authorities(CURL *easy, const char *file)
{
    const curl_version_info_data *system = curl_version_info(CURLVERSION_NOW);
    const char *directory = file ? NULL : system->capath;
    if (!file && !directory)
        file = system->cainfo;
    return curl_easy_setopt(easy, CURLOPT_CAINFO, file) == CURLE_OK &&
           curl_easy_setopt(easy, CURLOPT_CAPATH, directory) == CURLE_OK;
}

static bool set_server(struct options *options, CURL *easy, const struct server *server)
{
    const struct origin_config *config = server->config;
    /* libcurl keeps authorities by the file's name: let those read before a reload lapse. */
    if (server->secure)
        curl_easy_setopt(easy, CURLOPT_CA_CACHE_TIMEOUT,
                         (long)fmax(1, clock_monotonic() - server->created));
    if (options->server_id == server->id)
        return true;
    options->server_id = 0;
    curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT_MS, (long)ceil(config->connect_timeout * 1000));
    if (!set_address(options, easy, server) ||
        (server->secure && !set_authorities(easy, config->ca_file)))
        return false;
    options->server_id = server->id;
    return true;
}

static void add_line(struct options *options, struct view line)
{
    buffer_add(&options->text, line);
    buffer_add_char(&options->text, '\0');
}

/* libcurl reads "Name:" as "send no such field", and "Name;" as an empty one. */
static void add_field(struct options *options, struct view name, struct view value)
{
    buffer_add(&options->text, name);
    buffer_add(&options->text, value.len > 0 ? VIEW(": ") : VIEW(";"));
    add_line(options, value);
}

static void add_block(struct options *options, struct view block)
{
    struct view name, value;
    while (block_next(&block, &name, &value))
        add_field(options, name, value);
}

static bool expects_content(struct view method)
{
    return view_equals(method, VIEW("POST")) || view_equals(method, VIEW("PUT")) ||
           view_equals(method, VIEW("PATCH"));
}

static struct view host_for(const struct server *server, const struct fetch_request *request)
{
    if (server->config->host_header)
        return view_of(server->config->host_header);
    return request->host.len > 0 ? request->host : server->host;
}

static void add_fields(struct options *options, const struct server *server,
                       const struct fetch_request *request, bool own_connection)
{
    add_field(options, VIEW("Host"), host_for(server, request));
    add_line(options, VIEW("Accept:"));
    if (request->body_length != 0 || request->websocket)
        add_line(options, VIEW("Expect:"));
    else if (expects_content(request->method))
        add_line(options, VIEW("Content-Length: 0"));
    if (request->websocket) {
        add_line(options, VIEW("Connection: Upgrade"));
        add_line(options, VIEW("Upgrade: websocket"));
        /* The tunnel's way out is an upload with neither a length nor chunks. */
        add_line(options, VIEW("Transfer-Encoding:"));
    } else if (own_connection) {
        /* So a server that ignores the body cannot go on to read it as another request. */
        add_line(options, VIEW("Connection: close"));
    }
    add_block(options, request->fields);
    if (server->is_parent)
        add_block(options, request->parent_fields);
}

/* Links the lines in place: curl_slist_append() would allocate twice for each. */
static bool set_fields(struct options *options, CURL *easy, const struct server *server,
                       const struct fetch_request *request, bool own_connection)
{
    buffer_clear(&options->text);
    buffer_clear(&options->lines);
    add_fields(options, server, request, own_connection);
    for (size_t at = 0; at < options->text.len && !options->text.failed;) {
        struct curl_slist line = {.data = options->text.data + at};
        buffer_add(&options->lines, (struct view){(const char *)&line, sizeof line});
        at += strlen(line.data) + 1;
    }
    if (options->text.failed || options->lines.failed)
        return false;
    struct curl_slist *lines = (struct curl_slist *)options->lines.data;
    for (size_t i = 1; i < options->lines.len / sizeof *lines; i++)
        lines[i - 1].next = &lines[i];
    curl_easy_setopt(easy, CURLOPT_HTTPHEADER, lines);
    return true;
}

static bool set_method(CURL *easy, const struct fetch_request *request)
{
    enum method method = method_of(request->method);
    bool uploads = request->body_length != 0 || request->websocket;
    curl_easy_setopt(easy, CURLOPT_HTTPGET, 1L);
    if (uploads) {
        curl_easy_setopt(easy, CURLOPT_UPLOAD, 1L);
        curl_easy_setopt(easy, CURLOPT_INFILESIZE_LARGE,
                         (curl_off_t)(request->websocket ? LENGTH_UNKNOWN : request->body_length));
    } else if (method == METHOD_HEAD) {
        curl_easy_setopt(easy, CURLOPT_NOBODY, 1L);
    }
    if (!uploads && (method == METHOD_GET || method == METHOD_HEAD))
        return curl_easy_setopt(easy, CURLOPT_CUSTOMREQUEST, NULL) == CURLE_OK;
    return set_text(easy, CURLOPT_CUSTOMREQUEST, request->method);
}

bool options_set(struct options *options, CURL *easy, const struct server *server,
                 const struct fetch_request *request, bool own_connection)
{
    curl_easy_setopt(easy, CURLOPT_FRESH_CONNECT, (long)own_connection);
    curl_easy_setopt(easy, CURLOPT_FORBID_REUSE, (long)own_connection);
    return set_server(options, easy, server) && set_method(easy, request) &&
           set_text(easy, CURLOPT_REQUEST_TARGET, request->target) &&
           set_fields(options, easy, server, request, own_connection);
}

void options_destroy(struct options *options)
{
    buffer_free(&options->address);
    buffer_free(&options->text);
    buffer_free(&options->lines);
}
