/*
 * What outlives a restart. Entries for fixtures that have left the configuration are kept, so
 * that they are as they were if they come back.
 */
#pragma once

#include "daemon/light/lights.h"
#include "daemon/state/document.h"

struct store *store_create(struct gateway *gateway);
/* The first time, reads the file. */
void store_configure(struct store *store);
void store_close(struct store *store);
/* Writes what is still unsaved. */
void store_destroy(struct store *store);

/* Borrowed. Call store_changed() after changing it. */
json_t *store_section(struct store *store, enum store_section section);
void store_changed(struct store *store);

/* Takes the fixtures' home states into the document. */
void store_remember(struct store *store);
/* power_on applies at start only. */
void store_restore_fixture(struct store *store, struct fixture *fixture, bool at_start);

/* Why nothing can be saved; NULL if all is well. */
const char *store_trouble(const struct store *store);
uint64_t store_writes(const struct store *store);
