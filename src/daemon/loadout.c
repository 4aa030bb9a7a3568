#include "daemon/loadout.h"

#include <stdlib.h>

#include "base/secret.h"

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
        loadout->token = secret_read(config->admin.token_file, "token", errors);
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
