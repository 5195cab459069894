/* The daemon allocates at load and reload, never for a frame. Running out ends the process. */
#pragma once

#include <stdio.h>

/* Zeroed, and never NULL, even for a count of 0. */
void *must_alloc(size_t count, size_t size) __attribute__((returns_nonnull));
/* The same for a large table that is filled at once: its pages come in one go, not a fault each. */
void *must_alloc_table(size_t count, size_t size) __attribute__((returns_nonnull));
/* Room for `count` items, of which the first keep their values. */
void *must_resize(void *memory, size_t count, size_t size) __attribute__((returns_nonnull));
void *must_copy(const void *items, size_t count, size_t size) __attribute__((returns_nonnull));
char *must_printf(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));

/* Returns free memory to the system. Other threads may wait for it, so it is for rare moments. */
void memory_give_back(void);

/* open_memstream(). */
FILE *must_open_memory(char **bytes, size_t *length) __attribute__((returns_nonnull));

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
/*
 * Once, at the start. Otherwise glibc learns from the first large block that is freed to keep such
 * on the heap, which they then break up.
 */
void memory_map_large_blocks(void);
