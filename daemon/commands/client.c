#include "daemon/commands/client.h"

#include "daemon/core/gateway.h"
#include "web/fetch.h"

#include <stdlib.h>
#include <string.h>

json_t *client_ask(const struct arguments *arguments, const struct config *config,
                   const char *method, const char *path)
{
    const struct web_config *web = &config->web;
    if (!web->present) {
        command_fail(arguments, "the daemon is asked over HTTP, and web is false in %s",
                     arguments->config_path);
        return NULL;
    }
    struct refusal refusal;
    const char *own_file = arguments->of[OPTION_TOKEN_FILE];
    char *token = NULL;
    if (own_file || web->token_file) {
        token = own_file ? gateway_read_secret("", "--token-file", own_file, &refusal)
                         : gateway_read_secret(arguments->config_path, "web.token_file",
                                               web->token_file, &refusal);
        if (!token) {
            command_fail(arguments, "%s. Use sudo, or --token-file", refusal.text);
            return NULL;
        }
    }
    const char *address = strcmp(web->bind, "0.0.0.0") == 0 ? "127.0.0.1"
                          : strcmp(web->bind, "::") == 0    ? "::1"
                                                            : web->bind;
    struct web_error error;
    json_t *answer = web_fetch_json(
        &(struct web_fetch){address, web->port, web->tls.present, token, method, path}, &error);
    free(token);
    if (!answer)
        command_fail(arguments, "%s", error.text);
    return answer;
}

const char *json_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

double json_figure(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    return json_is_true(value) ? 1 : json_number_value(value);
}
