#include "config/relaxed.h"

#include "config/config.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

struct container {
    struct path path;
    bool is_object;
    size_t items;
    int line;
};

struct scanner {
    const char *at;
    int line;
    FILE *out;
    struct report *report;
    struct container stack[CONFIG_NESTING_MAX + 1]; /* the first stands for the file */
    size_t depth;
    struct path value_path; /* of the value that follows the last key */
    bool after_colon;
    bool after_value;
    bool broken;
};

static void give_up(struct scanner *scanner, const char *message)
{
    report_line_error(scanner->report, scanner->line, "%s", message);
    scanner->broken = true;
}

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* The length of the space or comment at `at`; 0 if there is none, or the comment never ends. */
static size_t blank_length(const char *at)
{
    if (isspace((unsigned char)*at))
        return 1;
    if (starts_with(at, "\u00a0"))
        return strlen("\u00a0");
    if (starts_with(at, "//"))
        return strcspn(at, "\n");
    const char *end = starts_with(at, "/*") ? at + 2 : NULL;
    while (end && *end && !starts_with(end, "*/"))
        end++;
    return end && *end ? (size_t)(end + 2 - at) : 0;
}

static const char *after_blanks(const char *at)
{
    for (size_t length; (length = blank_length(at)) > 0;)
        at += length;
    return at;
}

static void skip_blanks(struct scanner *scanner)
{
    for (const char *end = after_blanks(scanner->at); scanner->at < end; scanner->at++) {
        if (*scanner->at == '\n') {
            scanner->line++;
            fputc('\n', scanner->out);
        }
    }
    fputc(' ', scanner->out);
}

static struct container *top(struct scanner *scanner)
{
    return &scanner->stack[scanner->depth];
}

static bool expects_key(struct scanner *scanner)
{
    return top(scanner)->is_object && !scanner->after_colon;
}

/* Returns the path of the value that begins here. */
static struct path begin_value(struct scanner *scanner)
{
    scanner->after_colon = false;
    scanner->after_value = true;
    if (top(scanner)->is_object || scanner->depth == 0)
        return scanner->value_path;
    struct path path = path_index(&top(scanner)->path, top(scanner)->items++);
    json_object_set_new_nocheck(scanner->report->lines, path.text, json_integer(scanner->line));
    return path;
}

static void scan_key(struct scanner *scanner, const char *start, size_t length)
{
    for (; length > 0 && *start == ' '; length--)
        start++;
    while (length > 0 && start[length - 1] == ' ')
        length--;
    char key[sizeof(struct path)] = "";
    fputc('"', scanner->out);
    for (size_t i = 0; i < length; i++) {
        char c = (char)tolower((unsigned char)start[i]);
        fputc(c, scanner->out);
        if (i + 1 < sizeof key)
            key[i] = c;
    }
    fputc('"', scanner->out);

    scanner->value_path = path_key(&top(scanner)->path, key);
    json_t *lines = scanner->report->lines;
    json_t *earlier = json_object_get(lines, scanner->value_path.text);
    if (earlier) {
        report_line_error(scanner->report, scanner->line,
                          "duplicate key \"%s\", which also stands on line %d; keep one of them",
                          key, (int)json_integer_value(earlier));
        /* Else every key below it would count as a duplicate too. */
        scanner->value_path = path_index(&scanner->value_path, scanner->report->errors);
    }
    json_object_set_new_nocheck(lines, scanner->value_path.text, json_integer(scanner->line));
}

static void scan_string(struct scanner *scanner)
{
    const char *start = scanner->at + 1;
    const char *end = start;
    while (*end && *end != '"' && *end != '\n')
        end += *end == '\\' && end[1] && end[1] != '\n' ? 2 : 1;
    /* A curly quote is fine within text, but not where it was meant to end it. */
    bool has_curly = memmem(start, (size_t)(end - start), "\u201d", strlen("\u201d"));
    if (*end != '"' || (has_curly && !strchr(",:}]", *after_blanks(end + 1)))) {
        give_up(scanner, "text is not closed on this line; end it with a straight quote (\"), "
                         "not a curly one");
        return;
    }
    scanner->at = end + 1;
    if (expects_key(scanner)) {
        scan_key(scanner, start, (size_t)(end - start));
        return;
    }
    begin_value(scanner);
    fputc('"', scanner->out);
    for (const char *c = start; c < end; c++)
        fputc(*c == '\t' ? ' ' : *c, scanner->out);
    fputc('"', scanner->out);
}

static bool is_one_of(const char *word, size_t length, const char *const *words)
{
    for (; *words; words++) {
        if (strlen(*words) == length && strncasecmp(word, *words, length) == 0)
            return true;
    }
    return false;
}

/* Numbers in all their spellings go on as text, for the reader to make sense of. */
static void scan_word(struct scanner *scanner)
{
    static const char *const literals[] = {"true", "false", "null", NULL};
    const char *word = scanner->at;
    size_t length = 0;
    while (isalnum((unsigned char)word[length]) || (word[length] && strchr("+-._", word[length])))
        length++;
    scanner->at += length;

    bool is_literal = is_one_of(word, length, literals);
    if (expects_key(scanner) || (!is_literal && isalpha((unsigned char)*word))) {
        report_line_error(scanner->report, scanner->line,
                          "%.*s stands without quotes; put keys and text in double quotes",
                          (int)length, word);
        scanner->broken = true;
        return;
    }
    if (top(scanner)->is_object && word[length] == ',' &&
        isdigit((unsigned char)word[length + 1])) {
        give_up(scanner, "a number has a decimal comma or a thousands separator; write 2.5, not "
                         "2,5, and 2100, not 2,100");
        return;
    }
    begin_value(scanner);
    fputs(is_literal ? "" : "\"", scanner->out);
    for (size_t i = 0; i < length; i++)
        fputc(is_literal ? tolower((unsigned char)word[i]) : word[i], scanner->out);
    fputs(is_literal ? "" : "\"", scanner->out);
}

static void scan_open(struct scanner *scanner)
{
    if (scanner->depth == CONFIG_NESTING_MAX) {
        give_up(scanner,
                "objects and lists are nested more than 16 deep; look for a missing } or ]");
        return;
    }
    struct path path = begin_value(scanner);
    scanner->stack[++scanner->depth] =
        (struct container){path, *scanner->at == '{', 0, scanner->line};
    scanner->after_value = false;
    fputc(*scanner->at++, scanner->out);
}

static void scan_punctuation(struct scanner *scanner)
{
    char c = *scanner->at++;
    bool closes = c == '}' || c == ']';
    if (closes && scanner->depth > 0)
        scanner->depth--;
    const char *next = c == ',' && scanner->after_value ? after_blanks(scanner->at) : "";
    bool is_trailing_comma = *next == '}' || *next == ']';
    if (!is_trailing_comma)
        fputc(c, scanner->out);
    scanner->after_colon = c == ':';
    scanner->after_value = closes;
}

static void scan_stray(struct scanner *scanner)
{
    const char *at = scanner->at;
    if (starts_with(at, "\u201c") || starts_with(at, "\u201d") || starts_with(at, "\u201e") ||
        starts_with(at, "\u2018") || starts_with(at, "\u2019"))
        give_up(scanner, "curly quotes, as a word processor makes them; use straight quotes (\")");
    else if (*at == '\'')
        give_up(scanner, "single quotes; use double quotes (\")");
    else if (starts_with(at, "/*"))
        give_up(scanner, "this comment never ends; close it with */");
    else if (*at == '#')
        give_up(scanner, "# does not start a comment here; use //");
    else
        give_up(scanner,
                "a character that belongs only inside quotes; remove it, or quote the text");
}

static void scan_token(struct scanner *scanner)
{
    char c = *scanner->at;
    bool is_word = isalnum((unsigned char)c) || strchr("+-._", c);
    if (strchr("}],:", c))
        scan_punctuation(scanner);
    else if (!is_word && !strchr("\"{[", c))
        scan_stray(scanner);
    else if (scanner->after_value && scanner->depth > 0)
        give_up(scanner, "a comma is missing before this, perhaps at the end of the line above");
    else if (c == '"')
        scan_string(scanner);
    else if (is_word)
        scan_word(scanner);
    else
        scan_open(scanner);
}

static void scan(struct scanner *scanner)
{
    skip_blanks(scanner);
    if (!*scanner->at)
        give_up(scanner, "the file is empty; start from one of the examples");
    while (*scanner->at && !scanner->broken) {
        scan_token(scanner);
        skip_blanks(scanner);
    }
    if (!scanner->broken && scanner->depth > 0) {
        scanner->line = top(scanner)->line;
        give_up(scanner, top(scanner)->is_object ? "the { on this line is never closed; add a }"
                                                 : "the [ on this line is never closed; add a ]");
    }
}

json_t *relaxed_parse(const char *text, struct report *report)
{
    char *strict = NULL;
    size_t length = 0;
    struct scanner scanner = {.at = text, .line = 1, .report = report};
    scanner.out = open_memstream(&strict, &length);
    if (!scanner.out)
        abort();
    scan(&scanner);
    fclose(scanner.out);

    json_error_t error;
    json_t *root = scanner.broken ? NULL : json_loadb(strict, length, 0, &error);
    if (!root && !scanner.broken && json_error_code(&error) == json_error_null_character)
        report_line_error(report, error.line, "text cannot hold \\u0000; remove it");
    else if (!root && !scanner.broken)
        report_line_error(report, error.line, "this is not JSON: %s", error.text);
    free(strict);
    return root;
}
