#include "config/arena.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

struct arena {
    struct arena *next;
    max_align_t memory[];
};

void *arena_alloc(struct arena **arena, size_t count, size_t size)
{
    struct arena *block = calloc(1, sizeof *block + count * size);
    if (!block)
        abort();
    block->next = *arena;
    *arena = block;
    return block->memory;
}

char *arena_printf(struct arena **arena, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);

    char *text = arena_alloc(arena, size, 1);
    va_start(arguments, format);
    vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return text;
}

void arena_free(struct arena *arena)
{
    while (arena) {
        struct arena *next = arena->next;
        free(arena);
        arena = next;
    }
}
