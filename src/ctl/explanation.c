#include "ctl/explanation.h"

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#define LABEL "%-15s"

enum {
    OTHER_HOSTS_SHOWN_MAX = 5
};

/* "" if there is none. */
static const char *text_at(const json_t *object, const char *name)
{
    const char *text = json_string_value(json_object_get(object, name));
    return text ? text : "";
}

static void print_text(const json_t *object, const char *name, const char *label)
{
    if (*text_at(object, name))
        printf(LABEL "%s\n", label, text_at(object, name));
}

static void print_texts(const json_t *object, const char *name, const char *label)
{
    const json_t *list = json_object_get(object, name);
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *text = json_string_value(json_array_get(list, i));
        printf(LABEL "%s\n", i == 0 ? label : "", text ? text : "");
    }
}

static bool is_for_other_hosts(const json_t *rule)
{
    return strcmp(text_at(rule, "failed"), "hosts") == 0;
}

static void print_rule(const json_t *rule)
{
    const json_t *limit = json_object_get(rule, "rate_limit");
    printf(LABEL "%s (%s:%d) ", "rule", text_at(rule, "name"), text_at(rule, "file"),
           (int)json_integer_value(json_object_get(rule, "line")));
    if (*text_at(rule, "failed"))
        printf("fails on %s\n", text_at(rule, "failed"));
    else if (*text_at(rule, "out_of_work"))
        printf("runs out of work on %s\n", text_at(rule, "out_of_work"));
    else if (limit)
        printf("matches, and allows %g/s with a burst of %g\n",
               json_number_value(json_object_get(limit, "per_second")),
               json_number_value(json_object_get(limit, "burst")));
    else
        puts("matches");
}

static void print_rules(const json_t *rules)
{
    size_t others = 0;
    for (size_t i = 0; i < json_array_size(rules); i++)
        others += is_for_other_hosts(json_array_get(rules, i));
    for (size_t i = 0; i < json_array_size(rules); i++)
        if (others <= OTHER_HOSTS_SHOWN_MAX || !is_for_other_hosts(json_array_get(rules, i)))
            print_rule(json_array_get(rules, i));
    if (others > OTHER_HOSTS_SHOWN_MAX)
        printf(LABEL "%zu are for other hosts\n", "rules", others);
}

static void print_action(const json_t *answer)
{
    const json_t *response = json_object_get(answer, "response");
    printf(LABEL "%s", "action", text_at(answer, "action"));
    if (response)
        printf(" %d", (int)json_integer_value(json_object_get(response, "status")));
    if (*text_at(answer, "by_rule"))
        printf(", by rule %s", text_at(answer, "by_rule"));
    else if (*text_at(answer, "pass"))
        printf(" (fwd=%s)", text_at(answer, "pass"));
    putchar('\n');
    print_text(response, "cause", "cause");
    print_text(response, "location", "location");
}

static void print_edits(const json_t *edits, const char *label)
{
    for (size_t i = 0; i < json_array_size(edits); i++) {
        const json_t *edit = json_array_get(edits, i);
        const char *verb = *text_at(edit, "set") ? "set" : "remove";
        printf(LABEL "%s %s [%s]\n", i == 0 ? label : "", verb, text_at(edit, verb),
               text_at(edit, "by"));
    }
}

void explanation_print(const json_t *answer)
{
    print_text(answer, "client_address", "client");
    print_text(answer, "path", "path");
    print_rules(json_object_get(answer, "rules"));
    print_action(answer);
    print_text(answer, "origin", "origin");
    print_text(answer, "type", "type");
    print_texts(answer, "types_by_content", "or by content");
    print_texts(answer, "upstream_urls", "upstream");
    print_text(answer, "upstream_host", "Host");
    print_text(answer, "cookies", "Cookie");
    if (json_is_true(json_object_get(answer, "unkeyed_cookies")))
        printf(LABEL "not all in the key, which limits what is stored\n", "");
    print_text(answer, "key", "key");
    print_texts(answer, "key_also", "also keyed on");
    print_edits(json_object_get(answer, "request_edits"), "request");
    print_edits(json_object_get(answer, "response_edits"), "response");
}
