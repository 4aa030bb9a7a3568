#include "ctl/top.h"

#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <termios.h>
#include <unistd.h>

#include "ctl/table.h"

static volatile sig_atomic_t stopping;

static void on_signal(int number)
{
    (void)number;
    stopping = 1;
}

/* Keys arrive as they are pressed. False if standard input is no terminal. */
static bool take_keyboard(struct termios *saved)
{
    if (tcgetattr(STDIN_FILENO, saved) != 0)
        return false;
    struct termios keys = *saved;
    keys.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
    return tcsetattr(STDIN_FILENO, TCSANOW, &keys) == 0;
}

static void wait_for_key(double seconds, bool keyboard)
{
    struct pollfd input = {.fd = STDIN_FILENO, .events = POLLIN};
    char key;
    if (poll(&input, keyboard, (int)fmin(seconds * 1000, 1e9)) > 0 &&
        (read(STDIN_FILENO, &key, 1) != 1 || key == 'q'))
        stopping = 1;
}

static void draw(json_t *stats, json_t *earlier, struct buffer *errors, bool screen)
{
    fputs(screen ? "\033[H\033[J" : "", stdout);
    if (stats)
        table_print(stats, earlier);
    else
        fputs(buffer_text(errors), stdout);
    fputs(screen ? "\nq quits\n" : "\n", stdout);
    fflush(stdout);
    buffer_clear(errors);
}

bool top_run(const struct endpoint *endpoint, double seconds, uint64_t count, struct buffer *errors)
{
    json_t *earlier = endpoint_ask(endpoint, false, "/stats", errors);
    if (!earlier)
        return false;
    sigaction(SIGINT, &(struct sigaction){.sa_handler = on_signal}, NULL);
    sigaction(SIGTERM, &(struct sigaction){.sa_handler = on_signal}, NULL);
    struct termios saved;
    bool screen = isatty(STDOUT_FILENO), keyboard = screen && take_keyboard(&saved);

    /* The first rates come soon, so that the screen is not blank for a whole interval. */
    for (uint64_t drawn = 0; count == 0 || drawn < count; drawn++) {
        wait_for_key(drawn == 0 ? fmin(seconds, 0.25) : seconds, keyboard);
        if (stopping)
            break;
        json_t *stats = endpoint_ask(endpoint, false, "/stats", errors);
        draw(stats, earlier, errors, screen);
        if (stats) {
            json_decref(earlier);
            earlier = stats;
        }
    }
    if (keyboard)
        tcsetattr(STDIN_FILENO, TCSANOW, &saved);
    json_decref(earlier);
    return true;
}
