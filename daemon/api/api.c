/* The server's life, and the pixel frames that it sends. */
#include "config/text.h"
#include "daemon/api/internal.h"
#include "daemon/core/memory.h"
#include "daemon/light/lights.h"
#include "protocols/net/wire.h"

#include <stdlib.h>

enum {
    PIXEL_HEADER_BYTES = 4
};

static json_t *feed_status(void *context)
{
    const struct api *api = context;
    return status_json(api->gateway);
}

static uint64_t pixels_version(void *context)
{
    const struct api *api = context;
    return api->gateway->outputs->version + api->gateway->generation;
}

static size_t pixels_size(void *context)
{
    const struct config *config = ((const struct api *)context)->gateway->config;
    size_t size = PIXEL_HEADER_BYTES;
    for (size_t i = 0; i < config->fixtures.count; i++)
        size += config->fixtures.at[i].channel_count;
    return size;
}

/* Read back from the devices, so that tests, blanked shorts and dimming show as they are output. */
static void pixels_write(void *context, uint8_t *frame)
{
    const struct gateway *gateway = ((const struct api *)context)->gateway;
    const struct config *config = gateway->config;
    put_be32(frame, gateway->generation);
    frame += PIXEL_HEADER_BYTES;
    for (const struct fixture_config *fixture = config->fixtures.at;
         fixture < config->fixtures.at + config->fixtures.count; fixture++) {
        for (const struct channel_ref *ref = fixture->channels;
             ref < fixture->channels + fixture->channel_count; ref++)
            *frame++ = gamma_to_screen(gateway->outputs->at[ref->device].shown[ref->channel]);
    }
}

struct api *api_create(struct gateway *gateway)
{
    static const struct web_callbacks callbacks = {routes_handle, feed_status, pixels_version,
                                                   pixels_size, pixels_write};
    struct api *api = must_alloc(1, sizeof *api);
    api->gateway = gateway;
    api->server = web_server_create(gateway->loop, &callbacks, api);
    if (!api->server)
        abort();
    return api;
}

bool api_listen(struct api *api, const struct config *config, struct refusal *refusal)
{
    const struct web_config *web = &config->web;
    const char *config_path = api->gateway->config_path;
    char *token = NULL;
    if (web->present && web->token_file &&
        !(token = gateway_read_secret(config_path, "web.token_file", web->token_file, refusal)))
        return false;
    char *cert_file = web->tls.present ? text_locate_file(config_path, web->tls.cert_file) : NULL;
    char *key_file = web->tls.present ? text_locate_file(config_path, web->tls.key_file) : NULL;
    if (web->tls.present && (!cert_file || !key_file))
        abort(); /* rather than serve without TLS */

    struct web_options options = {web->bind, web->port,     token,           cert_file,
                                  key_file,  web->hosts.at, web->hosts.count};
    struct web_error error;
    bool listens = web_server_configure(api->server, web->present ? &options : NULL, &error);
    free(key_file);
    free(cert_file);
    free(token);
    return listens || refuse(refusal, "%s", error.text);
}

void api_close(struct api *api)
{
    web_server_close(api->server);
}

void api_destroy(struct api *api)
{
    web_server_destroy(api->server);
    free(api);
}

void api_status_changed(struct api *api)
{
    web_server_status_changed(api->server);
}
