#include "sim/plot.h"

#include <math.h>

#include "base/check.h"
#include "sim/output.h"

/* In pixels. The legend stands to the right of the frame. */
enum {
    WIDTH = 860,
    LEFT = 80,
    RIGHT = 660,
    TOP = 40,
    BOTTOM_MARGIN = 56,
    SINGLE_HEIGHT = 460,
    STACKED_HEIGHT = 300,
    LEGEND_ROW = 18
};

static const char *const palette[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00",
                                      "#56b4e9", "#222222", "#7b3294", "#8c6d31", "#888888"};

struct canvas {
    FILE *out;
    struct scale x;
    struct scale y;
    int bottom;
};

static void put_escaped(FILE *out, const char *text)
{
    for (; *text; text++) {
        if (strchr("<>&", *text))
            fprintf(out, "&#%d;", *text);
        else
            fputc((unsigned char)*text < ' ' ? ' ' : *text, out);
    }
}

static void put_text(FILE *out, double x, double y, const char *attributes, const char *text)
{
    if (!text)
        return;
    fprintf(out, "<text x=\"%.1f\" y=\"%.1f\" %s>", x, y, attributes);
    put_escaped(out, text);
    fputs("</text>\n", out);
}

static bool is_drawable(const struct plot *plot, struct plot_point point)
{
    return isfinite(point.x) && isfinite(point.y) && (!plot->x.log || point.x > 0) &&
           (!plot->y.log || point.y > 0);
}

static void fit_scales(struct canvas *canvas, const struct plot *plot)
{
    struct plot_point low = {INFINITY, INFINITY}, high = {-INFINITY, -INFINITY};
    for (size_t s = 0; s < plot->series_count; s++) {
        for (size_t i = 0; i < plot->series[s].count; i++) {
            struct plot_point point = plot->series[s].points[i];
            if (!is_drawable(plot, point))
                continue;
            low = (struct plot_point){fmin(low.x, point.x), fmin(low.y, point.y)};
            high = (struct plot_point){fmax(high.x, point.x), fmax(high.y, point.y)};
        }
    }
    canvas->x = scale_fit(&plot->x, low.x, high.x);
    canvas->y = scale_fit(&plot->y, low.y, high.y);
}

static double pixel_x(const struct canvas *canvas, double x)
{
    return LEFT + scale_position(&canvas->x, x) * (RIGHT - LEFT);
}

static double pixel_y(const struct canvas *canvas, double y)
{
    return canvas->bottom - scale_position(&canvas->y, y) * (canvas->bottom - TOP);
}

static void draw_axes(const struct canvas *canvas)
{
    FILE *out = canvas->out;
    for (size_t i = 0; i < canvas->x.tick_count; i++) {
        double tick = canvas->x.ticks[i], x = pixel_x(canvas, tick);
        fprintf(out, "<path d=\"M%.1f %dV%d\" stroke=\"#e4e4e4\"/>\n", x, TOP, canvas->bottom);
        put_text(out, x, canvas->bottom + 18, "text-anchor=\"middle\"",
                 scale_label(&canvas->x, tick).text);
    }
    for (size_t i = 0; i < canvas->y.tick_count; i++) {
        double tick = canvas->y.ticks[i], y = pixel_y(canvas, tick);
        fprintf(out, "<path d=\"M%d %.1fH%d\" stroke=\"#e4e4e4\"/>\n", LEFT, y, RIGHT);
        put_text(out, LEFT - 8, y + 4, "text-anchor=\"end\"", scale_label(&canvas->y, tick).text);
    }
    fprintf(out, "<path d=\"M%d %dV%dH%d\" fill=\"none\" stroke=\"#666\"/>\n", LEFT, TOP,
            canvas->bottom, RIGHT);
    put_text(out, (LEFT + RIGHT) / 2.0, canvas->bottom + 40, "text-anchor=\"middle\"",
             canvas->x.axis.label);
    put_text(out, -(TOP + canvas->bottom) / 2.0, 20,
             "text-anchor=\"middle\" transform=\"rotate(-90)\"", canvas->y.axis.label);
}

static const char *colour_of(const struct plot_series *series)
{
    return palette[series->colour % COUNT_OF(palette)];
}

static void draw_mark(FILE *out, const struct plot_series *series, double x, double y)
{
    if (series->style == PLOT_MARKS || series->style == PLOT_LINE_AND_MARKS)
        fprintf(out, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"3\" fill=\"%s\"/>\n", x, y,
                colour_of(series));
}

/* The caller adds the path's steps, and closes the attribute and the element. */
static void open_line(FILE *out, const struct plot_series *series)
{
    fprintf(out,
            "<path fill=\"none\" stroke=\"%s\" stroke-width=\"1.7\" stroke-linejoin=\"round\"%s"
            " d=\"",
            series->style == PLOT_MARKS ? "none" : colour_of(series),
            series->style == PLOT_DASHES ? " stroke-dasharray=\"6 4\"" : "");
}

static void draw_series(const struct canvas *canvas, const struct plot *plot,
                        const struct plot_series *series)
{
    open_line(canvas->out, series);
    bool joined = false;
    for (size_t i = 0; i < series->count; i++) {
        struct plot_point point = series->points[i];
        bool drawable = is_drawable(plot, point);
        if (drawable)
            fprintf(canvas->out, "%c%.1f %.1f", joined ? 'L' : 'M', pixel_x(canvas, point.x),
                    pixel_y(canvas, point.y));
        joined = drawable;
    }
    fputs("\"/>\n", canvas->out);
    for (size_t i = 0; i < series->count; i++)
        if (is_drawable(plot, series->points[i]))
            draw_mark(canvas->out, series, pixel_x(canvas, series->points[i].x),
                      pixel_y(canvas, series->points[i].y));
}

static void draw_legend(FILE *out, const struct plot *plot)
{
    int y = TOP + 6;
    for (size_t s = 0; s < plot->series_count; s++) {
        const struct plot_series *series = &plot->series[s];
        if (!series->name)
            continue;
        open_line(out, series);
        fprintf(out, "M%d %dh26\"/>\n", RIGHT + 16, y);
        draw_mark(out, series, RIGHT + 29, y);
        put_text(out, RIGHT + 50, y + 4, "", series->name);
        y += LEGEND_ROW;
    }
}

static void draw_plot(FILE *out, const struct plot *plot, int height)
{
    struct canvas canvas = {.out = out, .bottom = height - BOTTOM_MARGIN};
    fit_scales(&canvas, plot);
    put_text(out, LEFT, TOP - 16, "font-size=\"15\" font-weight=\"bold\"", plot->title);
    draw_axes(&canvas);
    for (size_t s = 0; s < plot->series_count; s++)
        draw_series(&canvas, plot, &plot->series[s]);
    draw_legend(out, plot);
}

bool plot_save(const char *path, const struct plot *plots, size_t count)
{
    FILE *out = output_open(path);
    if (!out)
        return false;
    int height = count == 1 ? SINGLE_HEIGHT : STACKED_HEIGHT;
    int total = height * (int)count;
    fprintf(out,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\""
            " viewBox=\"0 0 %d %d\" font-family=\"sans-serif\" font-size=\"12\" fill=\"#222\">\n"
            "<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n",
            WIDTH, total, WIDTH, total);
    for (size_t i = 0; i < count; i++) {
        fprintf(out, "<g transform=\"translate(0 %d)\">\n", height * (int)i);
        draw_plot(out, &plots[i], height);
        fputs("</g>\n", out);
    }
    fputs("</svg>\n", out);
    return output_close(out, path);
}
