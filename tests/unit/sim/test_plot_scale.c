#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>
#include <math.h>

#include "base/buffer.h"
#include "base/random.h"
#include "sim/plot_scale.h"

static void assert_labels(struct plot_axis axis, double low, double high, const char *expected)
{
    struct scale scale = scale_fit(&axis, low, high);
    struct buffer labels = {0};
    for (size_t i = 0; i < scale.tick_count; i++)
        buffer_printf(&labels, "%s%s", i > 0 ? " " : "", scale_label(&scale, scale.ticks[i]).text);
    assert_string_equal(buffer_text(&labels), expected);
    buffer_free(&labels);
}

static void ticks_are_round_in_their_unit(void **state)
{
    (void)state;
    assert_labels((struct plot_axis){.unit = PLOT_RATIO}, 0.55, 0.63,
                  "55% 56% 57% 58% 59% 60% 61% 62% 63%");
    assert_labels((struct plot_axis){.unit = PLOT_BYTES}, 1e5, 2e6,
                  "0B 256K 512K 768K 1M 1.25M 1.5M 1.75M 2M");
    assert_labels((struct plot_axis){.unit = PLOT_SECONDS}, 0, 40000, "0s 3h 6h 9h 12h");
    assert_labels((struct plot_axis){.log = true}, 10, 1e5, "10 100 1000 10000 100000");
}

static void any_range_fits_inside_its_scale(void **state)
{
    (void)state;
    struct random random = {1};
    for (int i = 0; i < 20000; i++) {
        struct plot_axis axis = {.unit = random_below(&random, 4), .log = i % 2};
        double low = pow(10, 24 * random_unit(&random) - 12);
        double high = i % 5 == 0 ? low : low * (1 + pow(10, 20 * random_unit(&random) - 10));
        struct scale scale = scale_fit(&axis, low, high);
        assert_true(scale.tick_count >= 2);
        assert_true(scale_position(&scale, low) > -1e-3 && scale_position(&scale, high) < 1.001);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ticks_are_round_in_their_unit),
        cmocka_unit_test(any_range_fits_inside_its_scale),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
