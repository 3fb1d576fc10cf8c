#include "av2mqtt/base/hint.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

enum { COMPARED_MAX = 64, LISTED_MAX = 64, START_MIN = 3, START_DISTANCE = 2 };

static int smaller(int a, int b)
{
    return a < b ? a : b;
}

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* Two swapped letters are one slip, so that vp742 is nearer to vp724 than to vp720. */
static int edit_distance(const char *a, const char *b)
{
    int a_length = (int)strnlen(a, COMPARED_MAX), b_length = (int)strnlen(b, COMPARED_MAX);
    int cost[COMPARED_MAX + 1][COMPARED_MAX + 1];
    for (int i = 0; i <= a_length; i++) {
        for (int j = 0; j <= b_length; j++) {
            int best = i + j;
            if (i && j)
                best = smaller(cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]),
                               smaller(cost[i - 1][j], cost[i][j - 1]) + 1);
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) && same_letter(a[i - 2], b[j - 1]))
                best = smaller(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[a_length][b_length];
}

/* As "extron" and "extron-sis", or "baudrate" and "baud". */
static bool one_starts_the_other(const char *a, const char *b)
{
    int length = smaller((int)strnlen(a, COMPARED_MAX), (int)strnlen(b, COMPARED_MAX));
    return length >= START_MIN && strncasecmp(a, b, (size_t)length) == 0;
}

/* One slip in three letters. With more, "max" would be taken for "lan". */
static bool is_likely_meant(const struct hint *hint)
{
    size_t needed = hint->distance ? (size_t)hint->distance * 3 - 1 : 0;
    return hint->nearest && (strlen(hint->nearest) >= needed || strnlen(hint->given, COMPARED_MAX) >= needed);
}

void hint_offer(struct hint *hint, const char *name)
{
    int distance = edit_distance(hint->given, name);
    if (one_starts_the_other(hint->given, name))
        distance = smaller(distance, START_DISTANCE);
    if (!hint->nearest || distance < hint->distance) {
        hint->nearest = name;
        hint->distance = distance;
    }
    if (hint->count < LISTED_MAX)
        buffer_printf(&hint->allowed, "%s%s", hint->count ? ", " : "", name);
    hint->count++;
}

void hint_finish(struct hint *hint, const char *what, struct buffer *out)
{
    buffer_printf(out, "unknown %s ", what);
    buffer_add_quoted(out, hint->given);
    buffer_add_text(out, ";");
    if (is_likely_meant(hint))
        buffer_printf(out, " did you mean \"%s\"?", hint->nearest);
    if (hint->count)
        buffer_printf(out, " allowed: %s", buffer_text(&hint->allowed));
    else
        buffer_add_text(out, " there are none");
    if (hint->count > LISTED_MAX)
        buffer_printf(out, " and %d more", hint->count - LISTED_MAX);
    buffer_free(&hint->allowed);
}
