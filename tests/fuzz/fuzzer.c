/* libFuzzer's entry, for the target that $FUZZ_TARGET names. tools/verify/fuzz runs it. */
#include <stdlib.h>

#include "targets.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void (*target)(struct view input);

static void choose_target(struct view wanted)
{
#define TARGET(name)                      \
    if (view_equals(wanted, VIEW(#name))) \
        target = fuzz_##name;
#include "targets.def"
    CHECK(target);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!target)
        choose_target(view_of(getenv("FUZZ_TARGET")));
    target((struct view){(const char *)data, size});
    return 0;
}
