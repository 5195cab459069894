#include "daemon/state/writer.h"

#include "daemon/core/files.h"
#include "daemon/core/memory.h"

#include <stdlib.h>
#include <string.h>

int write_json_file(const char *path, const json_t *json)
{
    char *text = json_dumps(json, JSON_COMPACT);
    int result = text ? file_replace(path, text, strlen(text)) : -ENOMEM;
    free(text);
    return result;
}

static void write_off_loop(uv_work_t *work)
{
    struct writer *writer = work->data;
    writer->result = write_json_file(writer->path, writer->json);
    json_decref(writer->json);
}

static void on_written(uv_work_t *work, int status)
{
    (void)status;
    struct writer *writer = work->data;
    free(writer->path);
    writer->is_busy = false;
    if (writer->done)
        writer->done(writer->context, writer->result);
}

void writer_start(struct writer *writer, uv_loop_t *loop, const char *path, json_t *json)
{
    writer->is_busy = true;
    writer->path = must_printf("%s", path);
    writer->json = json;
    writer->work.data = writer;
    uv_queue_work(loop, &writer->work, write_off_loop, on_written);
}
