#include "http/structured.h"

#include "http/fields.h"

#define DIGITS "0123456789"
#define LOWER "abcdefghijklmnopqrstuvwxyz"
#define LETTERS LOWER "ABCDEFGHIJKLMNOPQRSTUVWXYZ"

static bool starts_with_any(struct view text, struct view bytes)
{
    return text.len > 0 && view_has(bytes, text.data[0]);
}

static bool take_one(struct view *rest, struct view bytes)
{
    if (!starts_with_any(*rest, bytes))
        return false;
    *rest = view_skip(*rest, 1);
    return true;
}

static size_t take_run(struct view *rest, struct view bytes)
{
    size_t count = 0;
    while (take_one(rest, bytes))
        count++;
    return count;
}

static bool take_key(struct view *rest, struct view *key)
{
    struct view start = *rest;
    if (!starts_with_any(start, VIEW(LOWER "*")))
        return false;
    *key = view_head(start, take_run(rest, VIEW(LOWER DIGITS "_-.*")));
    return true;
}

static bool take_number(struct view *rest, struct dictionary_member *item)
{
    struct view start = *rest;
    take_one(rest, VIEW("-"));
    size_t whole = take_run(rest, VIEW(DIGITS));
    if (take_one(rest, VIEW("."))) {
        size_t fraction = take_run(rest, VIEW(DIGITS));
        return whole >= 1 && whole <= 12 && fraction >= 1 && fraction <= 3;
    }
    item->kind = ITEM_INTEGER;
    item->text = view_head(start, start.len - rest->len);
    return whole >= 1 && whole <= 15;
}

static bool take_string(struct view *rest, struct dictionary_member *item)
{
    size_t length = quoted_length(*rest);
    if (length == 0)
        return false;
    item->kind = ITEM_STRING;
    item->text = (struct view){rest->data + 1, length - 2};
    for (struct view text = item->text; text.len > 0; text = view_skip(text, 1)) {
        if (take_one(&text, VIEW("\\")) && !starts_with_any(text, VIEW("\"\\")))
            return false;
        if (text.data[0] < ' ' || text.data[0] > '~')
            return false;
    }
    *rest = view_skip(*rest, length);
    return true;
}

static bool take_bare_item(struct view *rest, struct dictionary_member *item)
{
    item->kind = ITEM_OTHER;
    if (starts_with_any(*rest, VIEW("-" DIGITS)))
        return take_number(rest, item);
    if (starts_with_any(*rest, VIEW("\"")))
        return take_string(rest, item);
    if (take_one(rest, VIEW("?"))) {
        if (starts_with_any(*rest, VIEW("1")))
            item->kind = ITEM_TRUE;
        return take_one(rest, VIEW("01"));
    }
    if (take_one(rest, VIEW(":"))) {
        take_run(rest, VIEW(LETTERS DIGITS "+/="));
        return take_one(rest, VIEW(":"));
    }
    if (!starts_with_any(*rest, VIEW(LETTERS "*")))
        return false;
    do
        *rest = view_skip(*rest, token_length(*rest));
    while (take_one(rest, VIEW(":/")));
    return true;
}

static bool take_parameters(struct view *rest)
{
    while (take_one(rest, VIEW(";"))) {
        struct dictionary_member parameter;
        take_run(rest, VIEW(" "));
        if (!take_key(rest, &parameter.key) ||
            (take_one(rest, VIEW("=")) && !take_bare_item(rest, &parameter)))
            return false;
    }
    return true;
}

static bool take_value(struct view *rest, struct dictionary_member *member)
{
    if (!take_one(rest, VIEW("(")))
        return take_bare_item(rest, member);
    member->kind = ITEM_OTHER;
    for (;;) {
        struct dictionary_member item;
        take_run(rest, VIEW(" "));
        if (take_one(rest, VIEW(")")))
            return true;
        if (!take_bare_item(rest, &item) || !take_parameters(rest) ||
            !starts_with_any(*rest, VIEW(" )")))
            return false;
    }
}

bool dictionary_next(struct view *rest, struct dictionary_member *member)
{
    *member = (struct dictionary_member){.kind = ITEM_TRUE};
    if (!take_key(rest, &member->key) || (take_one(rest, VIEW("=")) && !take_value(rest, member)) ||
        !take_parameters(rest))
        return false;
    *rest = view_trim(*rest);
    if (rest->len == 0)
        return true;
    if (!take_one(rest, VIEW(",")))
        return false;
    *rest = view_trim(*rest);
    return rest->len > 0;
}
