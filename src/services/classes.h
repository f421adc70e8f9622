/* Service classes as an admin writes them, and which one a play belongs to. Pure.
 *
 *     lectures 60% path=/lectures/ net=10.0.0.0/8, films 30% type=video/
 *
 * The first class that matches wins. A class matches if, for each kind of test that it has, any of
 * them does. The last matches everything: it is `other`, with the rest of the goal, unless one with
 * no tests was written. */
#pragma once

#include "base/failure.h"
#include "base/settings.h"

enum { CLASS_NAME_MAX = 32, CLASS_TESTS_MAX = 16, CLASS_PREFIX_MAX = 256 };

enum class_test_kind { CLASS_BY_PATH, CLASS_BY_TYPE, CLASS_BY_NETWORK };

struct class_test {
    enum class_test_kind kind;
    char prefix[CLASS_PREFIX_MAX];
    uint8_t address[16]; /* IPv4 is mapped to IPv6 */
    unsigned bits;
};

struct service_class {
    char name[CLASS_NAME_MAX];
    double goal;
    struct class_test tests[CLASS_TESTS_MAX];
    size_t test_count;
};

/* Zeroed, there are none. */
struct classes {
    struct service_class items[CLASSES_MAX];
    size_t count;
};

bool classes_parse(const char *text, struct classes *classes, struct failure *failure);
/* `key` is in the cache's spelling. The others are NULL where unknown. */
unsigned classes_match(const struct classes *classes, const char *key, const char *content_type,
                       const char *client);
