#include "daemon/base/memory.h"

#include "daemon/base/log.h"

#include <malloc.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

_Noreturn static void out_of_memory(void)
{
    log_error("out of memory");
    abort();
}

void *must_alloc(size_t count, size_t size)
{
    void *memory = calloc(count ? count : 1, size);
    if (!memory)
        out_of_memory();
    return memory;
}

/* A kernel before 5.14 refuses, which costs only speed. */
void *must_alloc_table(size_t count, size_t size)
{
    char *table = must_alloc(count, size);
#ifdef MADV_POPULATE_WRITE
    size_t into_page = (uintptr_t)table % (size_t)getpagesize();
    madvise(table - into_page, into_page + count * size, MADV_POPULATE_WRITE);
#endif
    return table;
}

void *must_resize(void *memory, size_t count, size_t size)
{
    memory = reallocarray(memory, count ? count : 1, size);
    if (!memory)
        out_of_memory();
    return memory;
}

void *must_copy(const void *items, size_t count, size_t size)
{
    void *copy = must_resize(NULL, count, size);
    return count ? memcpy(copy, items, count * size) : copy;
}

char *must_printf(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0)
        out_of_memory();
    return text;
}

FILE *must_open_memory(char **bytes, size_t *length)
{
    FILE *stream = open_memstream(bytes, length);
    if (!stream)
        out_of_memory();
    return stream;
}

void memory_map_large_blocks(void)
{
#ifdef __GLIBC__
    mallopt(M_MMAP_THRESHOLD, 256 << 10);
#endif
}

void memory_give_back(void)
{
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}
