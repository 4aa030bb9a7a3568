/* Which origin and which type a request belongs to. */
#include "config/config.h"
#include "config/hosts.h"
#include "http/url.h"

int config_find_origin(const struct config *config, struct view host)
{
    return host_index_find(config->host_index, host);
}

static bool takes_request(const struct type_config *type, struct view host, struct view target)
{
    return (type->hosts.count == 0 || host_matches_any(host, type->hosts)) &&
           (type->paths.count == 0 || view_matches_any(url_path(target), type->paths, false));
}

size_t config_find_request_type(const struct config *config, struct view host, struct view target)
{
    size_t last = config->type_count - 1;
    for (size_t i = 0; i < last; i++) {
        const struct type_config *type = &config->types[i];
        if (type->content_types.count == 0 && takes_request(type, host, target))
            return i;
    }
    return last;
}

size_t config_find_type(const struct config *config, struct view host, struct view target,
                        struct view content_type)
{
    struct view media_type = view_trim(view_split(&content_type, ';'));
    size_t last = config->type_count - 1;
    for (size_t i = 0; i < last; i++) {
        const struct type_config *type = &config->types[i];
        if ((type->content_types.count == 0 ||
             view_matches_any(media_type, type->content_types, true)) &&
            takes_request(type, host, target))
            return i;
    }
    return last;
}
