#include "services/classes.h"

#include "base/units.h"
#include "http/target.h"

#include <arpa/inet.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define BLANKS " \t"
#define GOAL_SLACK 0.0015 /* lets three times 33.3% do */

enum { MAPPED_BITS = 96, ADDRESS_BITS = 128 };

/* Returns how many bits the address has of its own; 0 if it is none. */
static unsigned parse_address(const char *text, uint8_t address[16])
{
    static const uint8_t mapped[12] = {[10] = 0xff, 0xff};
    if (inet_pton(AF_INET6, text, address) == 1)
        return ADDRESS_BITS;
    memcpy(address, mapped, sizeof mapped);
    return inet_pton(AF_INET, text, address + sizeof mapped) == 1 ? ADDRESS_BITS - MAPPED_BITS : 0;
}

static bool parse_network(char *text, struct class_test *test, struct failure *failure)
{
    uint64_t own = parse_address(strsep(&text, "/"), test->address), bits = own;
    if (!own || (text && !units_parse_count(text, &bits, NULL)) || bits > own)
        return fail(failure, "write a network like net=10.0.0.0/8 or net=fd00::/8");
    test->bits = (unsigned)(ADDRESS_BITS - own + bits);
    return true;
}

static bool set_prefix(const char *text, struct class_test *test, struct failure *failure)
{
    return (*text && snprintf(test->prefix, CLASS_PREFIX_MAX, "%s", text) < CLASS_PREFIX_MAX) ||
           fail(failure, "a path or type has 1 to %d bytes", CLASS_PREFIX_MAX - 1);
}

static bool parse_path(const char *text, struct class_test *test, struct failure *failure)
{
    if (*text != '/')
        return fail(failure, "a path begins with a slash");
    struct text key = {0}, signature = {0};
    target_key(text, "", &key, &signature);
    bool is_set = set_prefix(text_string(&key), test, failure);
    text_free(&key);
    text_free(&signature);
    return is_set;
}

static bool parse_test(char *word, struct class_test *test, struct failure *failure)
{
    char *value = word + strcspn(word, "=") + 1;
    test->kind = CLASS_BY_PATH;
    if (strncasecmp(word, "path=", 5) == 0)
        return parse_path(value, test, failure);
    test->kind = CLASS_BY_TYPE;
    if (strncasecmp(word, "type=", 5) == 0) {
        value[strcspn(value, "*")] = '\0';
        return set_prefix(value, test, failure);
    }
    test->kind = CLASS_BY_NETWORK;
    if (strncasecmp(word, "net=", 4) == 0)
        return parse_network(value, test, failure);
    return fail(failure, "'%.100s' is none of path=PREFIX, type=PREFIX and net=ADDRESS/BITS", word);
}

static bool is_name(const char *word)
{
    size_t length =
        strspn(word, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_");
    return length < CLASS_NAME_MAX && !word[length];
}

static bool parse_class(char *text, struct service_class *class, struct failure *failure)
{
    char *rest = NULL;
    const char *name = strtok_r(text, BLANKS, &rest), *goal = strtok_r(NULL, BLANKS, &rest);
    if (!name || !goal || !is_name(name))
        return fail(failure,
                    "write each like 'lectures 60%% path=/lectures/', with a name of up "
                    "to %d letters, digits, - and _",
                    CLASS_NAME_MAX - 1);
    snprintf(class->name, sizeof class->name, "%s", name);
    bool is_sound = units_parse_share(goal, &class->goal, failure) &&
                    (class->goal > GOAL_SLACK || fail(failure, "its goal is below 0.2%%"));
    for (char *word; is_sound && (word = strtok_r(NULL, BLANKS, &rest));)
        is_sound = class->test_count < CLASS_TESTS_MAX
                       ? parse_test(word, &class->tests[class->test_count++], failure)
                       : fail(failure, "it has more than %d tests", CLASS_TESTS_MAX);
    return is_sound || fail(failure, "%s: %s", name, failure->text);
}

static bool add_class(struct classes *classes, char *text, struct failure *failure)
{
    if (classes->count == CLASSES_MAX)
        return fail(failure, "there are more than %d, counting the one for all else", CLASSES_MAX);
    struct service_class *class = &classes->items[classes->count++];
    if (!parse_class(text, class, failure))
        return false;
    for (const struct service_class *other = classes->items; other < class; other++) {
        if (!other->test_count)
            return fail(failure, "%s has no tests and so takes all, but is not last", other->name);
        if (strcmp(other->name, class->name) == 0)
            return fail(failure, "two are named %s", class->name);
    }
    return true;
}

static bool complete(struct classes *classes, struct failure *failure)
{
    double sum = 0;
    for (size_t i = 0; i < classes->count; i++)
        sum += classes->items[i].goal;
    if (classes->items[classes->count - 1].test_count && sum < 1 - GOAL_SLACK) {
        char other[64];
        snprintf(other, sizeof other, "other %.12f", 1 - sum);
        return add_class(classes, other, failure);
    }
    if (fabs(sum - 1) > GOAL_SLACK)
        return fail(failure, "the goals sum to %g%%, not 100%%", 100 * sum);
    for (size_t i = 0; i < classes->count; i++)
        classes->items[i].goal /= sum;
    return !classes->items[classes->count - 1].test_count ||
           fail(failure, "no goal is left for plays that match none: give the last class no "
                         "tests, or lower a goal");
}

bool classes_parse(const char *text, struct classes *classes, struct failure *failure)
{
    char *copy = strdup(text), *rest = NULL;
    bool is_sound = copy || fail(failure, "out of memory");
    memset(classes, 0, sizeof *classes);
    for (char *item = copy ? strtok_r(copy, ",", &rest) : NULL; is_sound && item;
         item = strtok_r(NULL, ",", &rest))
        is_sound = add_class(classes, item, failure);
    free(copy);
    return is_sound && (!classes->count || complete(classes, failure));
}

static bool is_in_network(const struct class_test *test, const char *client)
{
    uint8_t address[16];
    unsigned whole = test->bits / 8, odd = test->bits % 8;
    return client && parse_address(client, address) && memcmp(address, test->address, whole) == 0 &&
           (!odd || (address[whole] ^ test->address[whole]) >> (8 - odd) == 0);
}

static bool matches(const struct service_class *class, const char *key, const char *content_type,
                    const char *client)
{
    unsigned tried = 0, passed = 0;
    for (const struct class_test *test = class->tests; test < class->tests + class->test_count;
         test++) {
        bool passes = test->kind == CLASS_BY_PATH ? starts_with(key, test->prefix)
                      : test->kind == CLASS_BY_NETWORK
                          ? is_in_network(test, client)
                          : content_type &&
                                strncasecmp(content_type, test->prefix, strlen(test->prefix)) == 0;
        tried |= 1U << test->kind;
        passed |= (unsigned)passes << test->kind;
    }
    return passed == tried;
}

unsigned classes_match(const struct classes *classes, const char *key, const char *content_type,
                       const char *client)
{
    unsigned number = 0;
    while (number + 1 < classes->count &&
           !matches(&classes->items[number], key, content_type, client))
        number++;
    return number;
}
