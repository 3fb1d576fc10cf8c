#include "av2mqtt/drivers/notation.h"

#include "av2mqtt/base/text.h"

#include <ctype.h>
#include <string.h>

const struct placeholder notation_checksum_byte = {.name = PLACEHOLDER_CHECKSUM, .style = STYLE_BIG_ENDIAN, .width = 1};

static const char NOT_HEX[] = "write bytes as two hexadecimal digits or a placeholder, with spaces between them";

static struct token fail(struct scanner *scanner, const char *problem)
{
    scanner->problem = problem;
    return (struct token){.kind = TOKEN_END};
}

static struct token take_hex_byte(struct scanner *scanner)
{
    struct token token = {.kind = TOKEN_BYTE};
    if (strcspn(scanner->at, " }") != 2)
        return fail(scanner, NOT_HEX);
    for (int i = 0; i < 2; i++) {
        int digit = (unsigned char)*scanner->at++;
        if (digit == '?' && !scanner->is_pattern)
            return fail(scanner, "?? belongs in a pattern, not in a request");
        if (digit != '?' && !isxdigit(digit))
            return fail(scanner, NOT_HEX);
        token.byte = (uint8_t)(token.byte << 4 | (digit == '?'     ? 0
                                                  : isdigit(digit) ? digit - '0'
                                                                   : tolower(digit) - 'a' + 10));
        token.mask = (uint8_t)(token.mask << 4 | (digit == '?' ? 0 : 0xF));
    }
    return token;
}

static const char *misplacement(const struct scanner *scanner, enum placeholder_name name)
{
    const struct property *property = scanner->filling->property;
    bool is_value = name == PLACEHOLDER_VALUE || name == PLACEHOLDER_LIST;
    if (name == PLACEHOLDER_VALUE && !property)
        return "{value} belongs in a property's own patterns";
    if (name == PLACEHOLDER_OUTPUT && !(property && property->output))
        return "{output} belongs in a property of kind \"crosspoint\", or one with per_output = true";
    if (name == PLACEHOLDER_LIST &&
        !(property && property->output && property->kind != KIND_TEXT && scanner->is_pattern))
        return "{list} belongs in the patterns of a property of kind \"crosspoint\"";
    if (name == PLACEHOLDER_ANY && !scanner->is_pattern)
        return "{any} belongs in a pattern, not in a request";
    if (name >= PLACEHOLDER_USERNAME && !scanner->filling->is_login)
        return "{username}, {password} and {challenge} belong in the steps of login";
    if ((name == PLACEHOLDER_USERNAME || name == PLACEHOLDER_PASSWORD) && scanner->is_pattern)
        return "{username} and {password} are sent, not expected";
    if (scanner->in_optional && (is_value || name == PLACEHOLDER_CHALLENGE))
        return is_value ? "{value} cannot be optional" : "{challenge} cannot be optional";
    if ((name == PLACEHOLDER_LENGTH || name == PLACEHOLDER_CHECKSUM) && scanner->in_digest)
        return "{length} and {checksum} cannot be part of a digest";
    return NULL;
}

static struct token take_placeholder(struct scanner *scanner)
{
    struct token token = {.kind = TOKEN_PLACEHOLDER};
    struct usage *usage = &scanner->usage;
    const char *problem = placeholder_parse(&scanner->at, scanner->filling->dialect->is_binary, &token.placeholder);
    enum placeholder_name name = token.placeholder.name;
    if (problem || (problem = misplacement(scanner, name)))
        return fail(scanner, problem);
    usage->values += name == PLACEHOLDER_VALUE || name == PLACEHOLDER_LIST;
    usage->lengths += name == PLACEHOLDER_LENGTH;
    usage->checksums += name == PLACEHOLDER_CHECKSUM;
    usage->challenges += name == PLACEHOLDER_CHALLENGE;
    usage->address |= name == PLACEHOLDER_ADDRESS;
    usage->username |= name == PLACEHOLDER_USERNAME;
    if (name == PLACEHOLDER_CHALLENGE)
        usage->challenge_width = token.placeholder.width;
    if (name == PLACEHOLDER_PASSWORD)
        usage->password_max = token.placeholder.width ? token.placeholder.width : CREDENTIAL_MAX;
    if (usage->lengths > 1 || usage->checksums > 1)
        return fail(scanner, "{length} and {checksum} can each stand only once");
    return token;
}

static struct token take_brace(struct scanner *scanner)
{
    const char *digest = text_starts(scanner->at, "{md5:")      ? "md5"
                         : text_starts(scanner->at, "{sha256:") ? "sha256"
                                                                : NULL;
    if (!digest)
        return take_placeholder(scanner);
    if (!scanner->filling->is_login || scanner->is_pattern || scanner->in_digest)
        return fail(scanner, "a digest belongs in the send or prefix of a login step, and cannot hold another");
    scanner->at += strlen(digest) + 2;
    scanner->in_digest = true;
    return (struct token){.kind = TOKEN_DIGEST, .digest = digest};
}

static struct token take_bracket(struct scanner *scanner)
{
    bool opens = *scanner->at++ == '[';
    if (opens == scanner->in_optional)
        return fail(scanner, opens ? "optional parts cannot nest; write [[ for a bracket"
                                   : "a ] has no opening [; write ]] for a bracket");
    scanner->in_optional = opens;
    return (struct token){.kind = opens ? TOKEN_OPTIONAL : TOKEN_OPTIONAL_END};
}

static struct token take_character(struct scanner *scanner)
{
    char first = *scanner->at;
    bool is_doubled = strchr("{}[]", first) && scanner->at[1] == first;
    if (!is_doubled && first == '{')
        return take_brace(scanner);
    /* A request has no optional parts, so a single bracket is itself too. */
    if (!is_doubled && scanner->is_pattern && (first == '[' || first == ']'))
        return take_bracket(scanner);
    scanner->at += 1 + is_doubled;
    return (struct token){.kind = TOKEN_BYTE, .byte = (uint8_t)first, .mask = 0xFF, .is_text = true};
}

/* Steps over what only changes how the following bytes are written. */
static bool skip_marks(struct scanner *scanner)
{
    bool is_binary = scanner->filling->dialect->is_binary;
    char first = *scanner->at;
    if (is_binary && first == '\'')
        scanner->in_quotes = !scanner->in_quotes;
    else if (scanner->in_hex && first == '}')
        scanner->in_hex = false;
    else if (!is_binary && !scanner->in_hex && (scanner->in_hex = text_starts(scanner->at, "{hex:")))
        scanner->at += strlen("{hex");
    else if (first != ' ' || scanner->in_quotes || !(is_binary || scanner->in_hex))
        return false;
    scanner->at++;
    return true;
}

static struct token take_end(struct scanner *scanner)
{
    if (scanner->in_quotes)
        return fail(scanner, "a ' has no closing '");
    if (scanner->in_hex || scanner->in_digest)
        return fail(scanner, "a { has no closing }");
    return fail(scanner, scanner->in_optional ? "a [ has no closing ]; write [[ for a bracket" : NULL);
}

struct token notation_next(struct scanner *scanner)
{
    if (scanner->problem)
        return (struct token){.kind = TOKEN_END};
    while (skip_marks(scanner))
        continue;
    if (!*scanner->at)
        return take_end(scanner);
    if (scanner->in_quotes)
        return (struct token){.kind = TOKEN_BYTE, .byte = (uint8_t)*scanner->at++, .mask = 0xFF};
    if (scanner->in_hex)
        return take_hex_byte(scanner);
    if (scanner->in_digest && *scanner->at == '}') {
        scanner->at++;
        scanner->in_digest = false;
        return (struct token){.kind = TOKEN_DIGEST_END};
    }
    if (!scanner->filling->dialect->is_binary)
        return take_character(scanner);
    return *scanner->at == '{' ? take_brace(scanner) : take_hex_byte(scanner);
}

int32_t notation_fixed_number(const struct placeholder *placeholder, const struct filling *filling)
{
    return placeholder->name == PLACEHOLDER_ADDRESS ? filling->dialect->address : filling->property->output;
}

void notation_add_checksum(const struct dialect *dialect, const struct placeholder *format, const void *frame,
                           size_t length, struct buffer *out)
{
    const uint8_t *bytes = frame;
    int32_t sum = 0;
    for (size_t i = (size_t)dialect->checksum_from; i < length; i++)
        sum = dialect->checksum == CHECKSUM_XOR ? sum ^ bytes[i] : sum + bytes[i];
    placeholder_write_checksum(format, dialect->checksum == CHECKSUM_NEGATED ? -sum : sum, out);
}
