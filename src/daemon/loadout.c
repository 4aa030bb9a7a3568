#include "daemon/loadout.h"

#include <stdlib.h>

#include "admin/guard.h"

bool loadout_read(struct loadout *loadout, const struct config_source *source,
                  const struct tls *previous, struct buffer *errors)
{
    *loadout = (struct loadout){.config = config_load(source, errors)};
    const struct config *config = loadout->config;
    if (!config)
        return false;
    bool whole = true;
    if (config->certificate_count > 0) {
        loadout->tls = tls_new(config, previous, errors);
        whole &= loadout->tls != NULL;
    }
    if (config->admin.token_file) {
        loadout->token = guard_read_token(config->admin.token_file, errors);
        whole &= loadout->token != NULL;
    }
    if (!whole)
        loadout_free(loadout);
    return whole;
}

void loadout_free(struct loadout *loadout)
{
    if (loadout->config)
        config_free(loadout->config);
    tls_free(loadout->tls);
    free(loadout->token);
    *loadout = (struct loadout){0};
}
