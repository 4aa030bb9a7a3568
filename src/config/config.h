/* ttlproxy.conf as checked, plain data. A config never changes once loaded, so any thread may read
 * it; it owns everything it points to. Unset text is NULL, and times are in seconds. */
#ifndef TTLPROXY_CONFIG_CONFIG_H
#define TTLPROXY_CONFIG_CONFIG_H

#include "base/address.h"
#include "base/buffer.h"
#include "http/cache_settings.h"
#include "policy/settings.h"

enum {
    CONFIG_TYPES_MAX = 120,
    CONFIG_ORIGINS_MAX = 1000,
    CONFIG_PER_ORIGIN_MAX = 5000, /* origins, times the types with per_origin */
    CONFIG_URLS_MAX = 32,         /* for one origin; and as many parents */
    CONFIG_CERTIFICATES_MAX = 1000,
    CONFIG_RULES_MAX = 5000,
    CONFIG_BODY_MAX = 1 << 20, /* of an error page, or of a rule's response */
    CONFIG_EDITS_MAX = 32,     /* fields that one section sets in one direction */
};

#define CONFIG_WORKERS_MAX 256

enum access_log_format {
    ACCESS_LOG_COMBINED,
    ACCESS_LOG_JSON
};

struct server_config {
    struct view_list include; /* as written; already read */
    struct address_list listen;
    struct address_list listen_tls;
    unsigned workers;       /* 0: one for each CPU */
    const char *name;       /* in Via, Cache-Status and CDN-Loop; a token; "ttlproxy" by default */
    const char *access_log; /* a path, "-" for standard output, or NULL for off */
    enum access_log_format access_log_format;
    struct network_list trusted_proxies;
    bool proxy_protocol; /* connections from trusted_proxies start with a PROXY header */
    unsigned max_connections;
    unsigned max_connections_per_address; /* 0: any number */
    uint64_t min_transfer_rate;           /* bytes a second; 0: any */
    uint64_t max_request_body;            /* 0: any size */
    double header_timeout;                /* for a whole request head, or a TLS handshake */
    double idle_timeout;                  /* between requests */
    double stall_timeout;  /* for a client that neither sends its body nor reads ours */
    double tunnel_timeout; /* for a WebSocket that is silent both ways */
    double drain_timeout;
};

struct admin_config {
    struct address_list listen; /* empty: no admin endpoint */
    const char *token_file;
};

struct cache_config {
    uint64_t memory;
    enum preference prefer;
    uint64_t max_object_size; /* never 0: the default is worked out from `memory` */
    uint64_t slice_above;
    uint64_t slice_size; /* 0: nothing is sliced */
    const char *state_dir;
    uint64_t disk; /* 0: no disk tier */
};

struct fleet_config {
    struct network_list children; /* trusted as trusted_proxies are, and for Purge-Barrier too */
    const char *redis;            /* "host[:port]"; NULL: each purge reaches one node */
    const char *redis_user;
    const char *redis_password_file;
    const char *stream;
    unsigned stream_length;
};

struct tls_config {
    const char *name;
    const char *certificate;
    const char *key;
};

/* Fields to change in one direction. A field that is set replaces any of its name. */
struct field_edits {
    struct view_list set; /* "Name: value" */
    struct view_list
        remove; /* names with `*`, which may also fit framing fields: those must stay */
};

struct error_page {
    struct status_set statuses;
    struct view body;
    const char *content_type;
};

struct error_page_list {
    struct error_page *items; /* the first that lists a status wins */
    size_t count;
};

struct origin_config {
    const char *name;
    struct view_list urls; /* "scheme://host[:port]", lower case, or "unix:/path"; NUL after each */
    struct view_list hosts;   /* patterns; empty: every host that no other origin takes */
    bool hosts_off;           /* it takes no host: only rules send requests to it */
    struct view_list parents; /* as `urls`, but never unix: */
    const char *parent_ca_file;
    const char *host_header;
    const char *sni;
    const char *ca_file;
    unsigned max_connections; /* for all workers together; 0: no cap */
    unsigned max_waiters;     /* for one fetch */
    double connect_timeout;
    double first_byte_timeout;
    double read_timeout;     /* between two pieces of a response */
    const char *health_path; /* NULL: no active checks */
    double health_interval;
    bool redirect_to_https;
    struct error_page_list error_pages;
    struct network_list purge_from;
    struct view_list tag_headers; /* whole names */
    struct field_edits request_edits;
    struct field_edits response_edits;
};

struct type_config {
    const char *name;
    struct view_list hosts;
    struct view_list paths;
    struct view_list content_types;
    const char *inherit; /* already applied */
    bool per_origin;
    struct policy_settings policy;
    struct cache_settings cache;
    struct key_settings key;          /* empty in a type with content_types */
    struct field_edits request_edits; /* likewise */
    struct field_edits response_edits;
};

struct config {
    struct server_config server;
    struct admin_config admin;
    struct cache_config cache;
    struct fleet_config fleet;
    struct tls_config *certificates;
    size_t certificate_count;
    struct origin_config *origins;
    size_t origin_count;
    struct type_config *types; /* in the order they are tried; "default" is always there, last */
    size_t type_count;
    struct rule_config *rules; /* in the file's order; see config/rule.h */
    size_t rule_count;
    const char *warnings; /* lines in the form of errors, about what is legal but unlikely */
    struct rule_index *rule_index; /* private */
    struct host_index *host_index; /* private */
    struct config_memory *memory;  /* private */
};

/* A key set from the command line, which wins over the file. An origin's `url` goes to the file's
 * only origin, whatever its name, and makes the URL's host the default for `host_header`. */
struct config_override {
    const char *flag;    /* for messages: "--memory" */
    const char *section; /* "cache", "type default" */
    const char *key;
    const char *value;
};

struct config_source {
    const char *path; /* NULL: no file */
    const struct config_override *overrides;
    size_t override_count;
    bool types_only; /* for the simulator: needs no origin, and reads only what is included */
};

/* Returns NULL after adding a line "FILE:LINE: what is wrong; what would be right" to `errors` for
 * each mistake. */
struct config *config_load(const struct config_source *source, struct buffer *errors);
void config_free(struct config *config);

/* Adds a line to `out` for each key that differs and needs a restart; true if there was one. */
bool config_needs_restart(const struct config *running, const struct config *next,
                          struct buffer *out);

/* Matching never allocates. A `host` is in lower case and may carry a port; a `target` may carry a
 * query; a `content_type` may carry parameters. Each returns an index into its array. */

/* -1 if no origin takes the host. */
int config_find_origin(const struct config *config, struct view host);

/* The first matching type without content_types: it gives the keys needed before the fetch. */
size_t config_find_request_type(const struct config *config, struct view host, struct view target);

/* The type under which a response is counted and kept. */
size_t config_find_type(const struct config *config, struct view host, struct view target,
                        struct view content_type);

#endif
