/* config-reference markdown|man: prints the table of keys for the manual. Not installed. */
#include <stdio.h>
#include <stdlib.h>

#include "config/keys.h"

/* The markup of one kind of page. */
struct style {
    const char *section[2]; /* before and after a section's title */
    const char *section_end;
    const char *cells[4]; /* before the key, its value, its default and its help */
    const char *row_end;
    const char *code[2];
    const char *dash;
    const char *bar;
};

static const struct style markdown = {
    .section = {"\n### ", "\n\n"},
    .section_end = "\n\n| key | value | default | meaning |\n| --- | --- | --- | --- |\n",
    .cells = {"| ", " | ", " | ", " | "},
    .row_end = " |\n",
    .code = {"`", "`"},
    .dash = "-",
    .bar = "\\|",
};

static const struct style man = {
    .section = {".SS ", "\n"},
    .section_end = "\n",
    .cells = {".TP\n", " = ", "  (default: ", ")\n"},
    .row_end = "\n",
    .code = {"\\fB", "\\fR"},
    .dash = "\\-",
    .bar = "|",
};

static void print_text(const struct style *style, const char *text)
{
    for (bool in_code = false; *text; text++) {
        if (*text == '`') {
            fputs(style->code[in_code], stdout);
            in_code = !in_code;
        } else if (*text == '-' || *text == '|') {
            fputs(*text == '-' ? style->dash : style->bar, stdout);
        } else {
            putchar(*text);
        }
    }
}

static void print_code(const struct style *style, const char *text)
{
    fputs(style->code[0], stdout);
    print_text(style, text);
    fputs(style->code[1], stdout);
}

static void print_value(const struct style *style, const struct config_key *key)
{
    if (!key->words)
        print_text(style, key->kind->placeholder);
    for (size_t i = 0; key->words && key->words[i]; i++) {
        print_text(style, i > 0 ? " | " : "");
        print_code(style, key->words[i]);
    }
    if (key->kind->shape == VALUE_WORDS)
        fputs("...", stdout);
    if (key->zero_word) {
        print_text(style, " | ");
        print_code(style, key->zero_word);
    }
}

static void print_notes(const struct config_key *key)
{
    if (key->min && key->max)
        printf(" From %s to %s.", key->min, key->max);
    else if (key->min && key->preset)
        printf(" At least %s.", key->min);
    if (key->kind->shape == VALUE_LINES)
        fputs(" May repeat.", stdout);
    if (key->before_fetch)
        fputs(" Not in a type that matches on content types.", stdout);
    if (key->needs_restart)
        fputs(" A change needs a restart.", stdout);
}

static void print_key(const struct style *style, const struct config_key *key)
{
    fputs(style->cells[0], stdout);
    print_code(style, key->name);
    fputs(style->cells[1], stdout);
    print_value(style, key);
    fputs(style->cells[2], stdout);
    if (key->preset)
        print_code(style, key->preset);
    else
        print_text(style, key->unset);
    fputs(style->cells[3], stdout);
    print_text(style, key->help);
    print_notes(key);
    fputs(style->row_end, stdout);
}

static void print_section(const struct style *style, enum config_section section)
{
    const struct config_section_info *info = &config_sections[section];
    printf("%s[%s%s]%s", style->section[0], info->name, info->most > 1 ? " NAME" : "",
           style->section[1]);
    print_text(style, info->help);
    if (info->most > 1)
        printf(" There may be %u.", info->most);
    fputs(style->section_end, stdout);
    for (size_t i = 0; i < config_key_count; i++)
        if (config_keys[i].section == section)
            print_key(style, &config_keys[i]);
}

int main(int argc, char **argv)
{
    if (argc != 2 || (strcmp(argv[1], "markdown") != 0 && strcmp(argv[1], "man") != 0)) {
        fputs("Usage: config-reference markdown|man\n", stderr);
        return 2;
    }
    for (enum config_section section = 0; section < SECTION_COUNT; section++)
        print_section(strcmp(argv[1], "man") == 0 ? &man : &markdown, section);
    return fflush(stdout) == 0 && !ferror(stdout) ? EXIT_SUCCESS : EXIT_FAILURE;
}
