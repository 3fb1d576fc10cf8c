/* One pass over the tokens before libconfig sees them. It blanks rather than removes, so lines keep their numbers.
 * No message quotes the text, which could be a password. */
#include "av2mqtt/base/memory.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/config/source.h"
#include "av2mqtt/model/settings.h"

#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* libconfig 1.5 takes quadratic time in the keys of one group. */
enum { KEYS_MAX = 2000 };

enum lexeme { TOKEN_START, TOKEN_NAME, TOKEN_ASSIGN, TOKEN_VALUE, TOKEN_SEPARATOR };

struct bracket {
    char closer;
    int line, keys;
};

struct scan {
    char *at;
    struct origin origin;
    struct problems *problems;
    enum lexeme previous;
    char *comma; /* the previous token, if it is one */
    struct bracket open[NESTING_MAX + 1];
    int depth;
};

static const char *const CURLY[] = {"\u201C", "\u201D", "\u201E", "\u2018", "\u2019", "\u00AB", "\u00BB"};
static const char *const INVISIBLE[] = {"\u00A0", "\u202F", "\u200B", "\uFEFF", "\u3000", "\x1A"};
static const char CURLY_PROBLEM[] = "curly quotes, as word processors make them; use straight double quotes: \"";

static bool fail(struct scan *scan, const char *problem)
{
    problem_add(scan->problems, scan->origin, "%s", problem);
    return false;
}

static size_t starts_with_one(const char *text, const char *const *choices, int count)
{
    for (int i = 0; i < count; i++)
        if (*text == *choices[i] && text_starts(text, choices[i]))
            return strlen(choices[i]);
    return 0;
}

static void blank(struct scan *scan, const char *end)
{
    for (; scan->at < end; scan->at++) {
        if (*scan->at == '\n')
            scan->origin.line++;
        else
            *scan->at = ' ';
    }
}

static bool skip_space_and_comments(struct scan *scan)
{
    for (;;) {
        size_t length = isspace((unsigned char)*scan->at) ? 1 : starts_with_one(scan->at, INVISIBLE, COUNT(INVISIBLE));
        if (*scan->at == '#' || text_starts(scan->at, "//"))
            length = strcspn(scan->at, "\n");
        if (text_starts(scan->at, "/*")) {
            const char *end = strstr(scan->at + 2, "*/");
            if (!end)
                return fail(scan, "this /* comment is never closed with */, which would hide the rest of the file");
            length = (size_t)(end + 2 - scan->at);
        }
        if (!length)
            return true;
        blank(scan, scan->at + length);
    }
}

static bool in_list(const struct scan *scan)
{
    return scan->depth && scan->open[scan->depth].closer != '}';
}

static bool expect_value(struct scan *scan)
{
    if (scan->previous == TOKEN_VALUE)
        return fail(scan, "two values in a row; a comma is missing between them");
    if (scan->previous == TOKEN_NAME && *scan->at == '"' && !isspace((unsigned char)scan->at[-1]))
        return fail(scan, "a quote within text must be written \\\", or an = is missing before it");
    if (scan->previous == TOKEN_NAME)
        return fail(scan, "an = is missing between the name and its value");
    if (!in_list(scan) && scan->previous != TOKEN_ASSIGN)
        return fail(scan, "a value without a name; write name = value;");
    scan->previous = TOKEN_VALUE;
    return true;
}

static bool scan_string(struct scan *scan)
{
    bool curly = false;
    if (!expect_value(scan))
        return false;
    for (scan->at++; *scan->at != '"'; scan->at++) {
        curly |= starts_with_one(scan->at, CURLY, COUNT(CURLY)) > 0;
        if (*scan->at == '\n' || !*scan->at)
            return fail(scan, curly ? CURLY_PROBLEM
                                    : "a quote is not closed on this line; write \\\" for a quote within text");
        if (*scan->at != '\\')
            continue;
        if (strncasecmp(scan->at, "\\x00", 4) == 0)
            return fail(scan, "\\x00 cannot stand in text; the binary driver takes frames in hexadecimal");
        bool is_hex = tolower((unsigned char)scan->at[1]) == 'x' && isxdigit((unsigned char)scan->at[2]) &&
                      isxdigit((unsigned char)scan->at[3]);
        if (!is_hex && !(scan->at[1] && strchr("\\\"nrtf", scan->at[1])))
            return fail(scan, "unknown escape; allowed: \\\\ for a backslash, \\\", \\r, \\n, \\t, \\f and \\xNN");
        scan->at++;
    }
    scan->at++;
    return true;
}

static bool scan_number(struct scan *scan)
{
    char *start = scan->at, *digits = start + (*start == '-' || *start == '+'), *end;
    bool is_hex = strncasecmp(start, "0x", 2) == 0;
    if (!expect_value(scan))
        return false;
    errno = 0;
    long long number = strtoll(start, &end, is_hex ? 16 : 10);
    if (!is_hex && *end && strchr(".eE", *end)) {
        strtod(start, &end);
    } else if (errno || number > INT32_MAX || number < INT32_MIN) {
        return fail(scan, "this number is too large; whole numbers go up to 2147483647");
    } else if (!is_hex && digits[0] == '0' && end - digits > 1) {
        return fail(scan,
                    "a number with a leading zero, which some releases of libconfig read as octal; leave the zero out, "
                    "or put a password, code or time in double quotes");
    }
    scan->at = end + (*end == 'L');
    if (end == start || isalnum((unsigned char)*scan->at) || *scan->at == '.')
        return fail(scan, "not a number; write numbers without units, and text in double quotes");
    if (*end == ',' && isdigit((unsigned char)end[1]) && !in_list(scan))
        return fail(scan, "a comma within a number; write 65.5 or 30000");
    return true;
}

static bool scan_word(struct scan *scan)
{
    size_t length = 0;
    while (isalnum((unsigned char)scan->at[length]) || scan->at[length] == '_' || scan->at[length] == '-')
        length++;
    bool is_truth = (length == 4 && strncasecmp(scan->at, "true", 4) == 0) ||
                    (length == 5 && strncasecmp(scan->at, "false", 5) == 0);
    scan->at += length;
    if (is_truth)
        return expect_value(scan);
    if (scan->previous == TOKEN_NAME)
        return fail(scan, "an = is missing, or a name has a space in it");
    if (scan->previous == TOKEN_ASSIGN || in_list(scan))
        return fail(scan, in_list(scan)
                              ? "text needs double quotes around it, and settings within ( ) need { } around them"
                              : "text needs double quotes around it, or the value before it is missing");
    scan->previous = TOKEN_NAME;
    return ++scan->open[scan->depth].keys <= KEYS_MAX || fail(scan, "more than 2000 settings in one group");
}

/* Arrays become lists, which may hold any mix of values, so that users need not know the difference. */
static bool scan_opener(struct scan *scan)
{
    if (!expect_value(scan))
        return false;
    if (scan->depth == NESTING_MAX)
        return fail(scan, "brackets are nested more than 16 deep");
    scan->open[++scan->depth] = (struct bracket){.closer = strchr("{}()[]", *scan->at)[1], .line = scan->origin.line};
    if (*scan->at == '[')
        *scan->at = '(';
    scan->at++;
    scan->previous = TOKEN_START;
    return true;
}

static bool scan_closer(struct scan *scan, char *comma)
{
    const struct bracket *open = &scan->open[scan->depth];
    if (!scan->depth)
        return fail(scan, "a closing bracket with no opening one");
    if (*scan->at != open->closer) {
        problem_add(scan->problems, scan->origin, "found %c, but the bracket opened on line %d needs %c", *scan->at,
                    open->line, open->closer);
        return false;
    }
    if (comma)
        *comma = ' ';
    if (*scan->at == ']')
        *scan->at = ')';
    scan->at++;
    scan->depth--;
    scan->previous = TOKEN_VALUE;
    return true;
}

static bool scan_token(struct scan *scan)
{
    unsigned char first = (unsigned char)*scan->at;
    char *comma = scan->comma;
    scan->comma = first == ',' ? scan->at : NULL;
    if (first == '"')
        return scan_string(scan);
    if (isalpha(first))
        return scan_word(scan);
    if (isdigit(first) || strchr("+-.", first))
        return scan_number(scan);
    if (strchr("{([", first))
        return scan_opener(scan);
    if (strchr("})]", first))
        return scan_closer(scan, comma);
    if (first == ';' && in_list(scan))
        return fail(scan, "a semicolon within a list; separate its entries with commas");
    if (strchr("=:,;", first)) {
        scan->previous = strchr("=:", first) ? TOKEN_ASSIGN : TOKEN_SEPARATOR;
        scan->at++;
        return true;
    }
    if (first == '@')
        return fail(scan, "@include is not supported; keep the configuration in one file");
    if (first == '\'')
        return fail(scan, "single quotes; use double quotes: \"");
    if (starts_with_one(scan->at, CURLY, COUNT(CURLY)))
        return fail(scan, CURLY_PROBLEM);
    return fail(scan, "a character that can stand only within double quotes");
}

bool source_prepare(const char *file, char *text, struct problems *problems)
{
    struct scan scan = {.origin = {file, 1}, .problems = problems};
    scan.at = text;
    while (skip_space_and_comments(&scan)) {
        if (!*scan.at) {
            if (scan.depth)
                problem_add(problems, (struct origin){file, scan.open[scan.depth].line},
                            "this bracket is never closed with %c", scan.open[scan.depth].closer);
            return !scan.depth;
        }
        if (!scan_token(&scan))
            break;
    }
    return false;
}
