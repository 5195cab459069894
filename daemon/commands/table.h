/* Text in columns. */
#pragma once

#include <stdio.h>

struct table {
    FILE *rows;
    char *text;
    size_t length;
};

/* Cells end in a tab and rows in a newline; write more of them to table->rows. */
void table_begin(struct table *table, const char *heading);
/* Prints it, unless it has nothing but its heading, and a blank line after it. */
void table_print(struct table *table);
