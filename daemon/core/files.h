/*
 * Replacing a file so that a power cut leaves either the old or the new one. These block, so they
 * run off the loop. They return 0 or a negative errno.
 */
#pragma once

#include <stddef.h>

/* Writes the bytes beside `path`, with its permissions, and syncs them. */
int file_stage(const char *path, const char *bytes, size_t length);
/* Puts the staged file in place. If `backup` is not NULL, the old one stays under that name. */
int file_commit(const char *path, const char *backup);
void file_discard(const char *path);

/* Stages and commits, making the folder if need be. */
int file_replace(const char *path, const char *bytes, size_t length);
