/* Runs each fuzz target on its seeds, among which is every input that ever found a fault. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>

#include "targets.h"

static void replay_file(const char *path, void (*target)(struct view input))
{
    FILE *file = fopen(path, "re");
    CHECK(file && fseek(file, 0, SEEK_END) == 0);
    size_t size = (size_t)ftell(file);
    char *bytes = malloc(size + !size); /* no longer than need be, for the sanitizers */
    CHECK(bytes && fseek(file, 0, SEEK_SET) == 0 && fread(bytes, 1, size, file) == size);
    fclose(file);
    fprintf(stderr, "%s\n", path);
    target((struct view){bytes, size});
    free(bytes);
}

static void replay(const char *name, void (*target)(struct view input))
{
    const char *source = getenv("srcdir");
    struct buffer pattern = {0};
    buffer_printf(&pattern, "%s/tests/fuzz/seeds/%s/*", source ? source : ".", name);
    glob_t seeds;
    assert_int_equal(glob(buffer_text(&pattern), 0, NULL, &seeds), 0);
    target(VIEW(""));
    for (size_t i = 0; i < seeds.gl_pathc; i++)
        replay_file(seeds.gl_pathv[i], target);
    globfree(&seeds);
    buffer_free(&pattern);
}

#define TARGET(name)                                    \
    static void name##_holds_on_its_seeds(void **state) \
    {                                                   \
        (void)state;                                    \
        replay(#name, fuzz_##name);                     \
    }
#include "targets.def"
#undef TARGET

int main(void)
{
    const struct CMUnitTest tests[] = {
#define TARGET(name) cmocka_unit_test(name##_holds_on_its_seeds),
#include "targets.def"
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
