/*
 * What consoles have put on the fixtures, kept over a restart of the daemon so that no dark frame
 * comes before their next packet. Under systemd it is kept current in the runtime directory, which
 * is memory and so covers a crash too; otherwise it is written to state_dir at exit.
 */
#pragma once

#include "daemon/core/gateway.h"

struct look *look_create(struct gateway *gateway);
void look_close(struct look *look);
/* Writes it one last time. */
void look_destroy(struct look *look);

void look_restore(struct look *look);
/* Cheap enough for every frame. */
void look_changed(struct look *look);
