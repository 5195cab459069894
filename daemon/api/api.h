/* The HTTP API and the dashboard's feed, on top of web/. web/openapi.json describes the routes. */
#pragma once

#include "daemon/core/gateway.h"

struct api *api_create(struct gateway *gateway);
/* Listens as `config` says. On refusal it goes on as before. */
bool api_listen(struct api *api, const struct config *config, struct refusal *refusal);
void api_close(struct api *api);
void api_destroy(struct api *api);

void api_status_changed(struct api *api);
