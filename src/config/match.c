/* Which origin and which type a request belongs to. */
#include "config/config.h"
#include "config/hosts.h"
#include "http/message.h"
#include "http/path.h"
#include "http/url.h"

int config_find_origin(const struct config *config, struct view host)
{
    return host_index_find(config->host_index, host);
}

/* Beside rules, a type sees a path as they do, or a spelling that they resolve would dodge it. */
static bool takes_path(const struct config *config, struct view_list patterns, struct view path)
{
    if (config->rule_count == 0)
        return view_matches_any(path, patterns, false);
    char storage[TARGET_SIZE_MAX * 3 + 1]; /* so that it never lacks memory */
    struct buffer scratch = buffer_on(storage, sizeof storage);
    bool takes = view_matches_any(path_normal(path, &scratch), patterns, false);
    buffer_free(&scratch);
    return takes;
}

static bool takes_request(const struct config *config, const struct type_config *type,
                          struct view host, struct view target)
{
    return (type->hosts.count == 0 || host_matches_any(host, type->hosts)) &&
           (type->paths.count == 0 || takes_path(config, type->paths, url_path(target)));
}

size_t config_find_request_type(const struct config *config, struct view host, struct view target)
{
    size_t last = config->type_count - 1;
    for (size_t i = 0; i < last; i++) {
        const struct type_config *type = &config->types[i];
        if (type->content_types.count == 0 && takes_request(config, type, host, target))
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
            takes_request(config, type, host, target))
            return i;
    }
    return last;
}
