/* JSON as people type it: comments, trailing commas, bare 0x30, keys in any letter case. */
#pragma once

#include "config/report.h"

/*
 * Rewrites UTF-8 text as strict JSON on the same lines, and has jansson parse that. Notes the line
 * of each key path in the report. Numbers come out as strings, spelled as they were typed.
 * NULL after a mistake that leaves the meaning in doubt.
 */
json_t *relaxed_parse(const char *text, struct report *report);
