/* The shows on the disk: NAME.fseq in the folder shows/ of the state's. All of it blocks. */
#pragma once

#include "config/config.h"
#include "config/show_name.h"
#include "protocols/fseq/reader.h"

#define SHOW_SUFFIX ".fseq"

enum {
    SHOWS_MAX = 256
};
#define SHOWS_FULL_TEXT "the limit of 256 shows is reached; delete one"
_Static_assert(SHOWS_MAX == 256, "SHOWS_FULL_TEXT names the limit");

struct show_name {
    char text[SHOW_NAME_BYTES_MAX + 1];
};

/* A suffix .fseq is left off. Returns what is wrong with the name, or NULL. */
const char *show_name_read(const char *text, struct show_name *name);

/* The caller frees it. The name must be a good one. */
char *library_path(const char *state_dir, const char *name);
/* A new array of the names, in order. */
json_t *library_names(const char *state_dir);
/* A descriptor for reading, or a negative errno. */
int library_open(const char *state_dir, const char *name);
/* Whether the whole of that file is a good sequence. */
bool library_verify(const char *path, const atomic_bool *is_abandoned, struct fseq_error *error);
/* What the API says of the show: its length, and how it covers the fixtures; or why it cannot be
 * read. */
json_t *library_describe(const struct config *config, const char *name);

/* The channels of a sequence that the fixture reads. */
struct fseq_range show_channels_of(const struct fixture_config *fixture);
