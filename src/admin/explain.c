#include "admin/explain.h"

#include "admin/query.h"
#include "http/path.h"
#include "http/variables.h"
#include "proxy/route/actions.h"
#include "proxy/route/decision.h"
#include "proxy/route/expand.h"
#include "rfc9111/key.h"

enum {
    URL,
    METHOD,
    HEADER,
    ADDRESS,
    PARAMETER_COUNT
};

struct trial {
    const struct config *config;
    bool shows_secrets;
    struct request request;
    struct field items[FIELDS_MAX];
    struct network peer;
    struct client client;
    struct decision decision;
    struct buffer target, decided, scratch;
    bool failed;
};

static const char *read_url(struct trial *trial, struct view text)
{
    struct url url;
    if (!url_parse(text, &url) || text.len > TARGET_SIZE_MAX)
        return "write an absolute URL, as http://host/path";
    for (size_t i = 0; i < url.target.len; i++)
        if ((unsigned char)url.target.data[i] <= ' ' || url.target.data[i] == 0x7F)
            return "percent-encode the URL, as a client would";
    if (!view_starts_with(url.target, VIEW("/")))
        buffer_add_char(&trial->target, '/');
    buffer_add(&trial->target, url.target);
    trial->request.host = url.host;
    trial->request.target = buffer_view(&trial->target);
    trial->request.secure = url.secure;
    return NULL;
}

static const char *read_fields(struct trial *trial, struct view lines)
{
    struct fields *fields = &trial->request.fields;
    *fields = FIELDS_ON(trial->items);
    while (lines.len > 0) {
        struct view line = view_split(&lines, '\n'), value = line, name = view_split(&value, ':');
        if (!view_has(line, ':') || !is_token(name) || !is_field_value(value))
            return "write each header as Name: value";
        if (field_id_of(name) == FIELD_HOST)
            return "give the host in the URL, not as a header";
        if (!fields_add(fields, name, value))
            return "there are more headers than a request may have";
    }
    return NULL;
}

static struct view value_or(const struct parameter *parameter, struct view otherwise)
{
    return parameter->given ? buffer_view(&parameter->value) : otherwise;
}

static const char *read_request(struct trial *trial, const struct parameter *parameters)
{
    struct request *request = &trial->request;
    request->version = 11;
    request->method_name = value_or(&parameters[METHOD], VIEW("GET"));
    request->method = method_of(request->method_name);
    if (!is_token(request->method_name))
        return "write one method, such as POST";
    /* By default an address kept for documentation, which no list of trusted peers will have. */
    struct view address = value_or(&parameters[ADDRESS], VIEW("192.0.2.1"));
    if (view_has(address, '/') || parse_network(address, &trial->peer))
        return "write one IP address, without a port";
    const char *problem = read_url(trial, buffer_view(&parameters[URL].value));
    return problem ? problem : read_fields(trial, buffer_view(&parameters[HEADER].value));
}

/* Fit for a terminal: every byte outside printable ASCII is written as \xNN. */
static json_t *text_json(struct view text)
{
    struct buffer out = {0};
    for (size_t i = 0; i < text.len; i++) {
        if (text.data[i] >= ' ' && text.data[i] <= '~')
            buffer_add_char(&out, text.data[i]);
        else
            buffer_add_escaped(&out, view_head(view_skip(text, i), 1));
    }
    const char *printable = buffer_text(&out);
    json_t *json = out.failed ? NULL : json_string(printable);
    buffer_free(&out);
    return json;
}

/* Empties the scratch buffer. */
static json_t *take_scratch(struct trial *trial)
{
    json_t *json = trial->scratch.failed ? NULL : text_json(buffer_view(&trial->scratch));
    buffer_clear(&trial->scratch);
    return json;
}

static void put(struct trial *trial, json_t *object, const char *name, json_t *value)
{
    trial->failed |= json_object_set_new(object, name, value) != 0;
}

static void append(struct trial *trial, json_t *array, json_t *value)
{
    trial->failed |= json_array_append_new(array, value) != 0;
}

static json_t *rule_json(struct trial *trial, const struct rule_config *rule,
                         const struct rule_subject *subject)
{
    const char *key = NULL;
    enum match match = rule_test(rule, subject, &key);
    json_t *json =
        json_pack("{s:s,s:o,s:i,s:b}", "name", rule->name, "file", text_json(view_of(rule->file)),
                  "line", (int)rule->line, "matches", match == MATCH_YES);
    if (match != MATCH_YES)
        put(trial, json, match == MATCH_NO ? "failed" : "out_of_work", json_string(key));
    else if (rule->rate_limit > 0)
        put(trial, json, "rate_limit",
            json_pack("{s:f,s:i}", "per_second", rule->rate_limit, "burst", (int)rule->rate_burst));
    return json;
}

static void put_rules(struct trial *trial, json_t *out)
{
    const struct request *request = &trial->request;
    union address address;
    bool known = client_find_address(&trial->client, request, &trial->config->server, &address);
    struct rule_subject subject = {.host = trial->decision.client_url.host,
                                   .query = request->target,
                                   .method = request->method_name,
                                   .fields = &request->fields,
                                   .address = known ? &address : NULL,
                                   .secure = trial->client.secure};
    struct buffer normal = {0};
    subject.path = path_normal(view_split(&subject.query, '?'), &normal);
    json_t *rules = json_array();
    for (size_t i = 0; i < trial->config->rule_count; i++)
        append(trial, rules, rule_json(trial, &trial->config->rules[i], &subject));
    put(trial, out, "client_address", json_string(format_ip(&address).text));
    put(trial, out, "path", text_json(subject.path));
    put(trial, out, "rules", rules);
    trial->failed |= normal.failed;
    buffer_free(&normal);
}

static void put_action(struct trial *trial, json_t *out)
{
    const struct decision *decision = &trial->decision;
    const struct synthetic *answer = decision->synthetic;
    struct actions actions = actions_of(decision->rules, url_path(trial->request.target));
    const char *action = answer                 ? "respond"
                         : decision->purges_for ? "purge"
                         : decision->pass       ? "pass"
                                                : "lookup";
    put(trial, out, "action", json_string(action));
    const struct rule_config *by = NULL;
    if (answer) {
        put(trial, out, "response",
            json_pack("{s:i,s:s*}", "status", answer->status, "cause", answer->cause));
        if (answer->location.len > 0)
            put(trial, json_object_get(out, "response"), "location", text_json(answer->location));
        by = answer->by_rule ? actions.respond : NULL;
    } else if (!decision->purges_for) {
        by = decision->rule_passes || !decision->pass ? actions.cache : NULL;
        if (decision->pass)
            put(trial, out, "pass", json_string(decision->pass));
    }
    if (by)
        put(trial, out, "by_rule", json_string(by->name));
}

/* A pattern of media types matches itself, and so stands for a response that the type would take.
 */
static json_t *content_types_json(struct trial *trial)
{
    const struct config *config = trial->config;
    const struct url *url = &trial->decision.client_url;
    json_t *names = json_array();
    for (size_t i = 0; i < config->type_count; i++) {
        struct view_list patterns = config->types[i].content_types;
        bool takes_some = false;
        for (size_t j = 0; j < patterns.count; j++)
            takes_some |= config_find_type(config, url->host, url->target, patterns.items[j]) == i;
        if (takes_some)
            append(trial, names, json_string(config->types[i].name));
    }
    return names;
}

static void put_key(struct trial *trial, json_t *out)
{
    const struct decision *decision = &trial->decision;
    json_t *lines = json_array();
    for (struct view rest = decision->keys.shape; rest.len > 1;)
        append(trial, lines, text_json(view_trim(view_split(&rest, '\n'))));
    put(trial, out, "key", text_json(decision->key.text));
    put(trial, out, "key_also", lines);
    put(trial, out, "unkeyed_cookies",
        json_boolean(key_has_cookie(&trial->request, &decision->keys)));
}

static void put_upstream(struct trial *trial, json_t *out)
{
    const struct decision *decision = &trial->decision;
    const struct origin_config *origin = &trial->config->origins[decision->origin];
    put(trial, out, "origin", json_string(origin->name));
    put(trial, out, "type", json_string(decision->type->name));
    put(trial, out, "types_by_content", content_types_json(trial));
    json_t *urls = json_array();
    for (size_t i = 0; i < origin->urls.count; i++) {
        buffer_add(&trial->scratch, origin->urls.items[i]);
        if (view_starts_with(origin->urls.items[i], VIEW("unix:")))
            buffer_add_char(&trial->scratch, ':');
        buffer_add(&trial->scratch, decision->upstream_url.target);
        append(trial, urls, take_scratch(trial));
    }
    put(trial, out, "upstream_urls", urls);
    put(trial, out, "upstream_host",
        text_json(origin->host_header ? view_of(origin->host_header)
                                      : decision->upstream_url.host));
    struct key_settings keys = decision->keys;
    if (!is_get_or_head(&trial->request))
        keys.ignore_cookies.count = 0;
    key_add_cookies(&trial->scratch, &trial->request, &keys);
    put(trial, out, "cookies", take_scratch(trial));
}

static bool has_own_text(struct view value)
{
    enum variable variable;
    while (value.len > 0)
        if (variables_next(&value, &variable).len > strlen("://"))
            return true;
    return false;
}

static json_t *set_field_json(struct trial *trial, struct view line, bool of_request)
{
    const struct decision *decision = &trial->decision;
    struct view name = view_split(&line, ':'), value = view_trim(line);
    buffer_printf(&trial->scratch, "%.*s: ", VIEW_ARGS(name));
    if (of_request && !trial->shows_secrets && has_own_text(value))
        buffer_add(&trial->scratch, VIEW("(hidden)"));
    else
        expand(&trial->scratch, value,
               &(struct expansion){
                   &trial->config->server, &trial->request, &trial->client, &decision->client_url,
                   of_request ? decision->upstream_url.target : decision->client_url.target});
    return take_scratch(trial);
}

static void append_edits(struct trial *trial, json_t *list, const char *kind, const char *name,
                         const struct field_edits *edits, bool of_request)
{
    for (size_t i = 0; i < edits->remove.count; i++)
        append(trial, list,
               json_pack("{s:s++,s:o}", "by", kind, " ", name, "remove",
                         text_json(edits->remove.items[i])));
    for (size_t i = 0; i < edits->set.count; i++)
        append(trial, list,
               json_pack("{s:s++,s:o}", "by", kind, " ", name, "set",
                         set_field_json(trial, edits->set.items[i], of_request)));
}

#define APPEND_EDITS(trial, list, kind, section, of_request)                            \
    append_edits(trial, list, kind, (section)->name,                                    \
                 (of_request) ? &(section)->request_edits : &(section)->response_edits, \
                 of_request)

static json_t *edits_json(struct trial *trial, bool of_request)
{
    const struct decision *decision = &trial->decision;
    json_t *list = json_array();
    if (!decision->synthetic && !decision->purges_for) {
        APPEND_EDITS(trial, list, "origin", &trial->config->origins[decision->origin], of_request);
        APPEND_EDITS(trial, list, "type", decision->type, of_request);
    }
    struct view rules = decision->rules;
    for (const struct rule_config *rule; (rule = rules_next(&rules));)
        APPEND_EDITS(trial, list, "rule", rule, of_request);
    return list;
}

static json_t *try_request(struct trial *trial)
{
    struct request *request = &trial->request;
    trial->client = client_of(request, &trial->peer.address, trial->config);
    struct field believed[FIELDS_MAX];
    if (client_makes_false_claims(&trial->client, request)) {
        struct fields sent = request->fields;
        request->fields = FIELDS_ON(believed);
        client_add_all_but_claims(&request->fields, &sent);
    }
    const struct decision *decision = &trial->decision;
    decide(&trial->decision, trial->config, request, &trial->client, "no such instance",
           &trial->decided);
    json_t *out = trial->decided.failed || trial->target.failed ? NULL : json_object();
    if (out) {
        put_rules(trial, out);
        put_action(trial, out);
    }
    if (out && !decision->synthetic && !decision->purges_for) {
        put_upstream(trial, out);
        if (!decision->pass)
            put_key(trial, out);
        put(trial, out, "request_edits", edits_json(trial, true));
    }
    if (out)
        put(trial, out, "response_edits", edits_json(trial, false));
    request->fields = (struct fields){0};
    if (!trial->failed)
        return out;
    json_decref(out);
    return NULL;
}

json_t *explain(const struct config *config, struct view query, bool shows_secrets,
                const char **problem)
{
    struct parameter parameters[PARAMETER_COUNT] = {[URL].name = "url",
                                                    [METHOD].name = "method",
                                                    [HEADER] = {.name = "header", .repeats = true},
                                                    [ADDRESS].name = "address"};
    struct trial trial = {.config = config, .shows_secrets = shows_secrets};
    *problem = query_parse(query, parameters, PARAMETER_COUNT);
    if (!*problem)
        *problem = read_request(&trial, parameters);
    json_t *out = *problem ? NULL : try_request(&trial);
    buffer_free(&trial.target);
    buffer_free(&trial.decided);
    buffer_free(&trial.scratch);
    query_free(parameters, PARAMETER_COUNT);
    return out;
}
