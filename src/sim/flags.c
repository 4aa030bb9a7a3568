#include "sim/flags.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/address.h"
#include "base/units.h"
#include "config/nearest.h"

enum {
    HELP_INDENT = 30,
    HELP_WIDTH = 100
};

void print_version(void)
{
    puts("ttlproxy-sim " PACKAGE_VERSION);
}

int usage_error(const char *command, const char *format, ...)
{
    const char *space = command ? " " : "";
    command = command ? command : "";
    fprintf(stderr, "ttlproxy-sim%s%s: ", space, command);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fprintf(stderr, "\nSee 'ttlproxy-sim%s%s --help'.\n", space, command);
    return EXIT_USAGE;
}

static char dashed(char c)
{
    return c == '_' ? '-' : c;
}

struct flag_spelling flag_spelling(const char *name)
{
    struct flag_spelling spelling = {"--"};
    for (size_t i = 0; name[i] && i + 3 < sizeof spelling.text; i++)
        spelling.text[i + 2] = dashed(name[i]);
    return spelling;
}

/* Prints `text` from HELP_INDENT on, the cursor being at `column`. */
static void print_wrapped(struct view text, size_t column)
{
    for (bool first = true; text.len > 0; first = false) {
        struct view word = view_split(&text, ' ');
        if (column + 1 + (first ? 0 : word.len) > (first ? HELP_INDENT : HELP_WIDTH)) {
            putchar('\n');
            column = 0;
        }
        int padding = column < HELP_INDENT ? (int)(HELP_INDENT - column) : 1;
        column += (size_t)printf("%*s%.*s", padding, "", VIEW_ARGS(word));
    }
    putchar('\n');
}

static void print_flag(const struct flag *flag)
{
    int column = flag->letter ? printf("  -%c, ", flag->letter) : printf("  ");
    column += printf("%s", flag_spelling(flag->name).text);
    if (flag->kind != FLAG_SWITCH)
        column += printf(" %s", flag->value);
    print_wrapped(view_of(flag->help), (size_t)column);
}

static void print_help(const struct command_line *line)
{
    printf("Usage: ttlproxy-sim %s [FLAGS] %s\n\n%s\n", line->name,
           line->operands ? line->operands : "", line->summary);
    for (size_t g = 0; g < line->group_count; g++) {
        const struct flag_group *group = &line->groups[g];
        printf("\n%s:\n", group->title ? group->title : "Flags");
        for (size_t i = 0; i < group->count; i++)
            print_flag(&group->flags[i]);
    }
    putchar('\n');
    print_flag(&(struct flag){.name = "help", .letter = 'h', .help = "Show this text."});
    print_flag(&(struct flag){.name = "version", .help = "Show the version."});
}

static bool is_named(const struct flag *flag, struct view word)
{
    if (word.len == 2)
        return word.data[1] == flag->letter;
    if (!view_starts_with(word, VIEW("--")) || word.len - 2 != strlen(flag->name))
        return false;
    for (size_t i = 2; i < word.len; i++)
        if (dashed(word.data[i]) != dashed(flag->name[i - 2]))
            return false;
    return true;
}

static const struct flag *find_flag(const struct command_line *line, struct view word, void **value)
{
    for (size_t g = 0; g < line->group_count; g++) {
        const struct flag_group *group = &line->groups[g];
        for (size_t i = 0; i < group->count; i++) {
            if (is_named(&group->flags[i], word)) {
                *value = (char *)group->values + group->flags[i].offset;
                return &group->flags[i];
            }
        }
    }
    return NULL;
}

static int refuse_flag(const struct command_line *line, struct view word)
{
    struct nearest nearest = {.typed = view_skip(word, 2)};
    for (size_t g = 0; g < line->group_count; g++)
        for (size_t i = 0; i < line->groups[g].count; i++)
            nearest_offer(&nearest, line->groups[g].flags[i].name);
    if (!nearest.word || !nearest_is_close(&nearest))
        return usage_error(line->name, "unknown flag %.*s", VIEW_ARGS(word));
    return usage_error(line->name, "unknown flag %.*s; did you mean %s?", VIEW_ARGS(word),
                       flag_spelling(nearest.word).text);
}

static const char *parse_number(const char *text, double *number)
{
    char *end;
    *number = strtod(text, &end);
    bool good = end != text && *end == '\0' && isfinite(*number) && *number >= 0;
    return good ? NULL : "write a number that is not negative, such as 0.8 or 1e-4";
}

static const char *parse_count(const char *text, uint64_t *count)
{
    double number;
    if (view_to_u64(view_of(text), count))
        return NULL;
    if (parse_number(text, &number) || number != floor(number) || number > 0x1p53)
        return "write a whole number, such as 10000 or 1e4";
    *count = (uint64_t)number;
    return NULL;
}

static const char *parse_choice(const char *text, const char *choices, int *choice)
{
    struct view rest = view_of(choices);
    for (*choice = 0; rest.len > 0; ++*choice)
        if (view_equals_nocase(view_split(&rest, '|'), view_of(text)))
            return NULL;
    return choices;
}

/* Returns NULL, or what would be right. */
static const char *parse_value(const struct flag *flag, const char *text, void *value)
{
    switch (flag->kind) {
    case FLAG_SWITCH:
        *(bool *)value = true;
        return text ? "it takes no value" : NULL;
    case FLAG_TEXT:
        if (flag->letter == 'c' && *(const char **)value)
            return "give one file, and name others in it with include = FILE in [server]";
        *(const char **)value = text;
        return NULL;
    case FLAG_COUNT:
        return parse_count(text, value);
    case FLAG_NUMBER:
        return parse_number(text, value);
    case FLAG_SIZE:
        return parse_size(view_of(text), value);
    case FLAG_DURATION:
        return parse_duration(view_of(text), value);
    case FLAG_RATIO:
        return parse_ratio(view_of(text), value);
    case FLAG_ADDRESS:
        return parse_address(view_of(text), value);
    case FLAG_CHOICE:
        break;
    }
    return parse_choice(text, flag->value, value);
}

static bool is_zero(const struct flag *flag, const void *value)
{
    bool whole = flag->kind == FLAG_COUNT || flag->kind == FLAG_SIZE;
    return whole ? *(const uint64_t *)value == 0 : *(const double *)value == 0;
}

/* Takes the flag at argv[*at], and moves `at` to its value if that is the next word. */
static int take_flag(const struct command_line *line, char **argv, int argc, int *at)
{
    struct view rest = view_of(argv[*at]);
    struct view word = view_split(&rest, '=');
    if (view_equals(word, VIEW("--help")) || view_equals(word, VIEW("-h"))) {
        print_help(line);
        return EXIT_SUCCESS;
    }
    if (view_equals(word, VIEW("--version"))) {
        print_version();
        return EXIT_SUCCESS;
    }
    void *value;
    const struct flag *flag = find_flag(line, word, &value);
    if (!flag)
        return refuse_flag(line, word);

    const char *text = word.data[word.len] == '=' ? word.data + word.len + 1 : NULL;
    if (!text && flag->kind != FLAG_SWITCH) {
        if (*at + 1 == argc)
            return usage_error(line->name, "%.*s needs a value: %s", VIEW_ARGS(word), flag->value);
        text = argv[++*at];
    }
    const char *advice = parse_value(flag, text, value);
    if (!advice && flag->positive && is_zero(flag, value))
        advice = "write a value above 0";
    if (advice)
        return usage_error(line->name, "%.*s cannot be \"%s\"; %s%s", VIEW_ARGS(word),
                           text ? text : "", flag->kind == FLAG_CHOICE ? "write one of " : "",
                           advice);
    return FLAGS_PARSED;
}

int flags_parse(struct command_line *line, int argc, char **argv)
{
    line->operand_values = argv + 1;
    line->operand_count = 0;
    bool only_operands = false;
    for (int at = 1; at < argc; at++) {
        if (only_operands || argv[at][0] != '-' || argv[at][1] == '\0') {
            line->operand_values[line->operand_count++] = argv[at];
        } else if (strcmp(argv[at], "--") == 0) {
            only_operands = true;
        } else {
            int status = take_flag(line, argv, argc, &at);
            if (status != FLAGS_PARSED)
                return status;
        }
    }
    if (line->operands && line->operand_count == 0)
        return usage_error(line->name, "%s is missing", line->operands);
    if (!line->operands && line->operand_count > 0)
        return usage_error(line->name, "unexpected argument \"%s\"", line->operand_values[0]);
    return FLAGS_PARSED;
}
