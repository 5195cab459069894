#include "web/internal.h"

#include <stdlib.h>
#include <string.h>

uint8_t *buffer_extend(struct buffer *buffer, size_t length)
{
    uint8_t *memory = realloc(buffer->memory, LWS_PRE + buffer->length + length);
    if (!memory)
        return NULL;
    buffer->memory = memory;
    buffer->length += length;
    return memory + LWS_PRE + buffer->length - length;
}

bool buffer_append(struct buffer *buffer, const void *bytes, size_t length)
{
    uint8_t *room = buffer_extend(buffer, length);
    if (room && length > 0)
        memcpy(room, bytes, length);
    return room;
}

bool buffer_append_json(struct buffer *buffer, json_t *json)
{
    struct web_response response = {0};
    web_respond_json(&response, 0, json);
    bool appended = response.body && buffer_append(buffer, response.body, response.length);
    free(response.body);
    return appended;
}

void buffer_clear(struct buffer *buffer)
{
    free(buffer->memory);
    *buffer = (struct buffer){0};
}
