#include "policy/catch_up.h"

#include <math.h>
#include <stdlib.h>

#include "policy/scale.h"

static double K(const char *name, double preset)
{
    const char *text = getenv(name);
    return text ? atof(text) : preset;
}

void catch_up_step(struct catch_up *catch_up, const struct period *period, bool short_of_memory)
{
    static double share, least, most, bands, grace, base;
    if (!share)
        share = K("SHARE", 0.0005), least = K("LEAST", 8), most = K("MOST", 500),
        bands = K("BANDS", 16), grace = K("GRACE", 1e9), base = K("BASE", 16);
    const struct traffic *traffic = period->traffic;
    double band = clamp(share * traffic->requests, least, most);
    double shortfall =
        quotient(period->batch->sums.true_shortfall, mean_value(period->settings, traffic));
    double slack = short_of_memory || grace > 1e8 ? 0 : grace * band;
    if (short_of_memory || shortfall < 0 || grace < 1e8)
        catch_up->deficit = clamp(catch_up->deficit + shortfall, 0, bands * band + slack);
    double unit = greater(traffic->later_keep / base, traffic->gap);
    catch_up->least_timer = lesser(unit * (exp2(greater(catch_up->deficit - slack, 0) / band) - 1),
                                   period->settings->max_ttl);
}
