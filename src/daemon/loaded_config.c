#include "daemon/loaded_config.h"

#include <stdlib.h>

#include "base/log.h"
#include "base/secret.h"

bool loaded_config_read(struct loaded_config *loaded, const struct config_source *source,
                        const struct tls *previous, struct buffer *errors)
{
    *loaded = (struct loaded_config){.config = config_load(source, errors)};
    const struct config *config = loaded->config;
    if (!config)
        return false;
    for (struct view rest = view_of(config->warnings); rest.len > 0;) {
        struct view line = view_split(&rest, '\n');
        log_warning("%.*s", VIEW_ARGS(line));
    }
    bool whole = true;
    if (config->certificate_count > 0) {
        loaded->tls = tls_new(config, previous, errors);
        whole &= loaded->tls != NULL;
    }
    if (config->admin.token_file) {
        loaded->token = secret_read(config->admin.token_file, "token", errors);
        whole &= loaded->token != NULL;
    }
    if (!whole)
        loaded_config_free(loaded);
    return whole;
}

void loaded_config_free(struct loaded_config *loaded)
{
    if (loaded->config)
        config_free(loaded->config);
    tls_free(loaded->tls);
    free(loaded->token);
    *loaded = (struct loaded_config){0};
}
