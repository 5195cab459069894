/* One HTTP exchange. Each connection carries a single one, which leaves no room for smuggling. */
#include "web/internal.h"
#include "web/proxy.h"

#include <stdlib.h>
#include <string.h>

#define SAFETY_HEADERS                                                                   \
    "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; " \
    "img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; "          \
    "frame-ancestors 'none'\r\n"                                                         \
    "X-Content-Type-Options: nosniff\r\n"                                                \
    "Cross-Origin-Resource-Policy: same-origin\r\n"                                      \
    "Referrer-Policy: no-referrer\r\n"                                                   \
    "Cache-Control: no-store\r\n"                                                        \
    "Connection: close\r\n"
#define INTERIM_ANSWER "HTTP/1.1 100 Continue\r\n\r\n"

enum {
    TOKEN_SIZE = 4200,
    LINGER_MS = 2000
};

static const char *reason_of(unsigned status)
{
    static const struct {
        unsigned status;
        const char *reason;
    } reasons[] = {
        {200, "OK"},
        {202, "Accepted"},
        {301, "Moved Permanently"},
        {400, "Bad Request"},
        {401, "Unauthorized"},
        {403, "Forbidden"},
        {404, "Not Found"},
        {405, "Method Not Allowed"},
        {409, "Conflict"},
        {412, "Precondition Failed"},
        {413, "Content Too Large"},
        {422, "Unprocessable Content"},
        {428, "Precondition Required"},
        {429, "Too Many Requests"},
        {501, "Not Implemented"},
        {503, "Service Unavailable"},
        {507, "Insufficient Storage"},
    };
    for (size_t i = 0; i < sizeof reasons / sizeof reasons[0]; i++) {
        if (reasons[i].status == status)
            return reasons[i].reason;
    }
    return "Internal Server Error";
}

static void render_head(const struct web_response *response, size_t body_bytes, struct buffer *out)
{
    char extra[192] = "";
    if (response->download_name[0])
        snprintf(extra, sizeof extra, "Content-Disposition: attachment; filename=\"%s\"\r\n",
                 response->download_name);
    else if (response->location)
        snprintf(extra, sizeof extra, "Location: %s\r\n", response->location);
    else if (response->status == 401)
        snprintf(extra, sizeof extra, "WWW-Authenticate: Bearer\r\n");
    else if (response->status == 429 || response->status == 503)
        snprintf(extra, sizeof extra, "Retry-After: %d\r\n", GUESS_COST_MS / 1000);

    char etag[sizeof response->etag + sizeof "ETag: \r\n"] = "";
    if (response->etag[0])
        snprintf(etag, sizeof etag, "ETag: %s\r\n", response->etag);

    char head[1024];
    int length = snprintf(
        head, sizeof head,
        "HTTP/1.1 %u %s\r\nContent-Type: %s\r\nContent-Length: %zu\r\n%s%s" SAFETY_HEADERS "\r\n",
        response->status, reason_of(response->status), response->content_type, body_bytes, extra,
        etag);
    buffer_append(out, head, (size_t)length);
}

/* For an error, which is short. Takes over its body. */
static void render(struct web_response *response, struct buffer *out)
{
    render_head(response, response->length, out);
    buffer_append(out, response->body, response->length);
    free(response->body);
}

/* The ticket stays, for the pieces. */
static void respond_with_stream(struct client *client, const struct web_response *response)
{
    struct message *message = outbox_add(client, MESSAGE_REPLY);
    if (message)
        render_head(response, response->length, &message->head);
    client->is_answered = true;
    client->stream = response->stream;
    client->stream_left = message && strcmp(client->method, "HEAD") != 0 ? response->length : 0;
    client_set_deadline(client, WEB_STALLED_MS);
    lws_callback_on_writable(client->wsi);
}

void http_respond(struct client *client, struct web_response *response)
{
    if (response->stream) {
        respond_with_stream(client, response);
        return;
    }
    if (client->stream)
        web_server_resume(client->server, client->ticket);
    stream_end(client, false);
    client->ticket = 0;
    buffer_clear(&client->input);
    client->is_answered = true;
    struct web_body *body = response_take_body(client->server, response);
    struct message *message = body ? outbox_add(client, MESSAGE_REPLY) : NULL;
    if (message) {
        render_head(response, body->length, &message->head);
        message->body = strcmp(client->method, "HEAD") != 0 ? web_body_ref(body) : NULL;
    }
    web_body_unref(body);
    client_set_deadline(client, WEB_STALLED_MS);
    lws_callback_on_writable(client->wsi);
}

void http_refuse_busy(int fd)
{
    struct web_response response = {0};
    struct buffer out = {0};
    web_respond_error(&response, 503, "too many clients; close some dashboards");
    render(&response, &out);
    /* Closing over an unread request would reset the connection, and lose the answer. */
    char request[WEB_HEADER_SIZE * 4];
    recv(fd, request, sizeof request, 0);
    send(fd, buffer_bytes(&out), out.length, MSG_NOSIGNAL);
    buffer_clear(&out);
}

static bool is_http_1_0(const struct client *client)
{
    return header_is(client->wsi, WSI_TOKEN_HTTP, "HTTP/1.0");
}

/* Sets the client's level. False, with the response, if another site may be behind it. */
static bool admit(struct client *client, struct web_response *response)
{
    char host[WEB_HEADER_SIZE];
    char forwarded_host[WEB_HEADER_SIZE];
    char origin[WEB_HEADER_SIZE];
    char authorization[TOKEN_SIZE];
    client->peer.is_forwarded |= proxy_has_marked(client->wsi);
    proxy_client(client->wsi, client->peer.from.client, sizeof client->peer.from.client);
    struct access_request request = client->peer;
    request.host = header_copy(client->wsi, WSI_TOKEN_HOST, host, sizeof host);
    request.origin = header_copy(client->wsi, WSI_TOKEN_ORIGIN, origin, sizeof origin);
    request.forwarded_host = proxy_asked_host(client->wsi, forwarded_host, sizeof forwarded_host);
    /* HTTP/1.0 needs no Host. A browser always sends one, so no other site is behind this. */
    if (is_http_1_0(client) && !header_is_present(client->wsi, WSI_TOKEN_HOST) && !origin[0])
        request.host = "localhost";
    const char *refusal = access_check_site(&client->server->access, &request);
    if (refusal) {
        web_respond_error(response, 403, "%s", refusal);
        return false;
    }
    client->peer.is_forwarded = request.is_forwarded;
    const char *token =
        header_copy(client->wsi, WSI_TOKEN_HTTP_AUTHORIZATION, authorization, sizeof authorization);
    token = strncasecmp(token, "Bearer ", strlen("Bearer ")) == 0 ? token + strlen("Bearer ") : "";
    client->level =
        access_check_token(&client->server->access, &request, token, uv_now(client->server->loop));
    return true;
}

/*
 * libwebsockets has no call to decline an upgrade and go on. But after the callback it compares its
 * own copy of the header once more, and treats a value that is neither of its two as plain HTTP.
 * Reading the header back shows that this was the copy.
 */
static bool decline_h2c(const struct client *client, char *offer)
{
    offer[0] = '-';
    return header_is(client->wsi, WSI_TOKEN_UPGRADE, "-2c");
}

/*
 * libwebsockets 4.1 has memory faults behind `Upgrade: h2c` and behind unknown values
 * (CVE-2026-19773, CVE-2025-11677), so no upgrade but websocket may go ahead, and `offer` is not
 * touched before the header is known to be there still.
 */
int http_on_upgrade(struct client *client, char *offer)
{
    char value[WEB_PATH_SIZE];
    struct web_response response = {0};
    /* With an unknown value the library has answered already, and let go of the headers. */
    if (client->method || lws_hdr_total_length(client->wsi, WSI_TOKEN_UPGRADE) == 0)
        return -1;
    if (header_is(client->wsi, WSI_TOKEN_UPGRADE, "h2c") && decline_h2c(client, offer))
        return 0;
    if (!header_is(client->wsi, WSI_TOKEN_UPGRADE, "websocket"))
        web_respond_error(&response, 400, "the only upgrade offered is websocket");
    else if (strcmp(header_copy(client->wsi, WSI_TOKEN_GET_URI, value, sizeof value), "/ws") != 0)
        web_respond_error(&response, 404, "the websocket is at /ws");
    else if (admit(client, &response))
        return 0;
    struct buffer out = {0};
    render(&response, &out);
    lws_write(client->wsi, buffer_bytes(&out), out.length, LWS_WRITE_HTTP);
    buffer_clear(&out);
    return -1;
}

static const char *method_of(const struct client *client)
{
    static const struct {
        enum lws_token_indexes token;
        const char *name;
    } methods[] = {
        {WSI_TOKEN_GET_URI, "GET"},   {WSI_TOKEN_HEAD_URI, "HEAD"},     {WSI_TOKEN_PUT_URI, "PUT"},
        {WSI_TOKEN_POST_URI, "POST"}, {WSI_TOKEN_DELETE_URI, "DELETE"},
    };
    for (size_t i = 0; i < sizeof methods / sizeof methods[0]; i++) {
        if (lws_hdr_total_length(client->wsi, methods[i].token) > 0)
            return methods[i].name;
    }
    return "OTHER";
}

static const char *effective_method(const struct client *client)
{
    return strcmp(client->method, "HEAD") == 0 ? "GET" : client->method;
}

static const char *content_type_of(const char *path)
{
    static const char *const types[][2] = {
        {".html", "text/html; charset=utf-8"},
        {".js", "text/javascript; charset=utf-8"},
        {".css", "text/css; charset=utf-8"},
        {".svg", "image/svg+xml"},
        {".png", "image/png"},
    };
    for (size_t i = 0; i < sizeof types / sizeof types[0]; i++) {
        if (strcmp(strrchr(path, '.'), types[i][0]) == 0)
            return types[i][1];
    }
    return "application/json";
}

static const char *asset_path(const char *asked)
{
    if (strcmp(asked, "/") == 0)
        return "/index.html";
    return strcmp(asked, "/manual/") == 0 ? "/manual/index.html" : asked;
}

/* The manual's links need its slash. The place is relative, as a proxy may add a prefix. */
static bool lead_to_manual(const struct client *client, struct web_response *response)
{
    if (strcmp(client->path, "/manual") != 0 || strcmp(effective_method(client), "GET") != 0)
        return false;
    web_respond_json(response, 301, json_object());
    response->location = "manual/";
    return true;
}

static bool serve_asset(const struct client *client, struct web_response *response)
{
    const char *path = asset_path(client->path);
    const struct asset *asset = web_assets;
    while (asset->path && strcmp(asset->path, path) != 0)
        asset++;
    if (!asset->path || strcmp(effective_method(client), "GET") != 0)
        return false;
    *response = (struct web_response){
        .status = 200, .content_type = content_type_of(path), .body = malloc(asset->length)};
    if (response->body)
        memcpy(response->body, asset->bytes, response->length = asset->length);
    return true;
}

static void dispatch(struct client *client)
{
    if (client->stream) {
        web_server_be_patient(client->server, client->ticket);
        stream_end(client, true);
        return;
    }
    client->ticket = ++client->server->tickets;
    client_set_deadline(client, WEB_STALLED_MS);
    struct web_response response = {0};
    struct web_request request = {
        .method = effective_method(client),
        .path = client->path,
        .body = client->input.length ? (const char *)buffer_bytes(&client->input) : "",
        .body_length = client->input.length,
        .if_match = client->has_if_match ? client->if_match : NULL,
        .ticket = client->ticket,
    };
    client_dispatch(client, &request, &response);
    if (response.status)
        http_respond(client, &response);
}

static void refuse_too_large(const struct client *client, struct web_response *response)
{
    if (client->stream)
        web_respond_error(response, 413, "in chunks the limit is %d MiB; send it with a length",
                          WEB_CHUNKED_STREAM_BYTES_MAX >> 20);
    else
        web_respond_error(response, 413, "the body is larger than the limit of %d MiB",
                          WEB_BODY_BYTES_MAX >> 20);
}

static void read_body_headers(struct client *client)
{
    char length[32];
    header_copy(client->wsi, WSI_TOKEN_HTTP_CONTENT_LENGTH, length, sizeof length);
    unsigned long long body_bytes = strtoull(length, NULL, 10);
    client->is_chunked = lws_hdr_total_length(client->wsi, WSI_TOKEN_HTTP_TRANSFER_ENCODING) > 0;
    client->chunks.room_bytes = WEB_BODY_BYTES_MAX;
    client->body_left = client->is_chunked      ? SIZE_MAX
                        : body_bytes < SIZE_MAX ? (size_t)body_bytes
                                                : SIZE_MAX - 1;
}

static bool accept_body(struct client *client, struct web_response *response)
{
    if (client->is_chunked && !header_is(client->wsi, WSI_TOKEN_HTTP_TRANSFER_ENCODING, "chunked"))
        web_respond_error(response, 501, "the only transfer encoding understood is chunked");
    else if (client->is_chunked && header_is_present(client->wsi, WSI_TOKEN_HTTP_CONTENT_LENGTH))
        web_respond_error(response, 400, "send the body in chunks or with a length, not both");
    else if (client->body_left > 0 && !stream_offer(client, response))
        return false;
    else if (!client->stream && !client->is_chunked && client->body_left > WEB_BODY_BYTES_MAX)
        refuse_too_large(client, response);
    else if (client->body_left > 0 && strcmp(client->method, "PUT") != 0 &&
             strcmp(client->method, "POST") != 0)
        web_respond_error(response, 400, "only PUT and POST take a body");
    return response->status == 0;
}

/* HTTP/1.0 has no interim answers. */
static int invite_body(struct client *client)
{
    char interim[LWS_PRE + sizeof INTERIM_ANSWER];
    client_set_deadline(client, WEB_STALLED_MS);
    if (!header_is(client->wsi, WSI_TOKEN_HTTP_EXPECT, "100-continue") || is_http_1_0(client))
        return 0;
    memcpy(interim + LWS_PRE, INTERIM_ANSWER, sizeof INTERIM_ANSWER);
    return lws_write(client->wsi, (uint8_t *)interim + LWS_PRE, strlen(INTERIM_ANSWER),
                     LWS_WRITE_HTTP) < 0
               ? -1
               : 0;
}

int http_on_request(struct client *client, const char *path)
{
    if (client->method)
        return -1;
    read_body_headers(client);
    client->method = method_of(client);
    snprintf(client->path, sizeof client->path, "%s", path);
    client->has_if_match = header_is_present(client->wsi, WSI_TOKEN_HTTP_IF_MATCH);
    header_copy(client->wsi, WSI_TOKEN_HTTP_IF_MATCH, client->if_match, sizeof client->if_match);

    struct web_response response = {0};
    if (!admit(client, &response) || lead_to_manual(client, &response) ||
        serve_asset(client, &response) ||
        !client_may(client, effective_method(client), &response) || !accept_body(client, &response))
        http_respond(client, &response);
    else if (client->body_left == 0)
        dispatch(client);
    else
        return invite_body(client);
    return 0;
}

static int read_chunks(struct client *client, const void *bytes, size_t length)
{
    uint8_t *room = buffer_extend(&client->input, length);
    if (!room)
        return -1;
    client->input.length -= length - chunks_decode(&client->chunks, bytes, length, room);
    if (client->stream) {
        stream_take(client, room, client->input.length);
        client->input.length = 0;
    }
    struct web_response response = {0};
    if (client->chunks.state == CHUNKS_DONE) {
        client->body_left = 0;
        dispatch(client);
    } else if (client->chunks.state == CHUNKS_TOO_LARGE) {
        refuse_too_large(client, &response);
    } else if (client->chunks.state == CHUNKS_MALFORMED) {
        web_respond_error(&response, 400, "the chunks of the body are malformed");
    }
    if (response.status)
        http_respond(client, &response);
    return 0;
}

int http_on_body(struct client *client, const void *bytes, size_t length)
{
    if (client->body_left == 0)
        return 0;
    if (client->is_chunked)
        return client->is_answered ? 0 : read_chunks(client, bytes, length);
    length = length < client->body_left ? length : client->body_left;
    client->body_left -= length;
    if (client->is_answered)
        return client->body_left == 0 && STAILQ_EMPTY(&client->outbox) ? -1 : 0;
    if (client->stream)
        stream_take(client, bytes, length);
    else if (!buffer_append(&client->input, bytes, length))
        return -1;
    if (client->body_left == 0)
        dispatch(client);
    return 0;
}

int http_on_writable(struct client *client)
{
    if (!client->is_answered)
        return 0;
    if (STAILQ_EMPTY(&client->outbox)) {
        if (stream_pull(client))
            return 0;
        /* A refused body is read away for a moment, or closing would reset the connection. */
        client_set_deadline(client, LINGER_MS);
        return client->body_left > 0 ? 0 : -1;
    }
    if (!outbox_send_piece(client))
        return -1;
    lws_callback_on_writable(client->wsi);
    return 0;
}
