#include "av2mqtt/verify/search.h"

#include "av2mqtt/verify/examiner.h"

#include <stdlib.h>
#include <string.h>

enum {
    /* Addresses are swept without waiting out each timeout. A reply that comes late sends the sweep back. */
    QUICK_MS = 60,
    QUICK_REPLY_BYTES = 16,
    LINGER_MAX_MS = 1000,
    LEAST_PATIENCE_MS = 1000,
    ADDRESS_MAX = 255,
    FEW_ADDRESSES = 16,
    CANDIDATES_MAX = 1024,
};

static const int BAUDS[SEARCH_BAUDS_MAX - 1] = {9600, 19200, 38400, 115200, 57600, 4800, 2400, 1200};

struct candidate {
    int baud, address;
    time_us asked_at;
};

enum search_errand {
    STEP_ASK,
    STEP_CONFIRM, /* one answer may be chance, or a late one to another address */
    STEP_LINGER,  /* for a late reply, before the baud rate changes */
};

struct search {
    struct search_scope scope;
    struct port_opener opener;
    struct search_outcome outcome;
    int own_address, any_address, patience_ms;
    bool logs_in;

    struct candidate candidates[CANDIDATES_MAX];
    int count, position;
    int patient_until;  /* candidates before this one get the whole timeout */
    bool has_gone_back; /* since the port was opened; a device that echoes is always heard */
    bool has_fallback;  /* the address that any device takes has answered */
    enum search_errand step;

    struct settings *settings;
    struct examiner *examiner;
    int open_baud;
};

static void add_addresses(struct search *search, int baud, int from, int to)
{
    for (int address = from; address <= to && search->own_address != NO_INDEX && search->scope.address == NO_INDEX;
         address++)
        if (address != search->own_address && (address <= FEW_ADDRESSES || !search->logs_in))
            search->candidates[search->count++] = (struct candidate){baud, address, 0};
}

/* Twice, as the first request may end what another baud rate has left in the device. */
static void add_own_address(struct search *search, int baud)
{
    for (int i = 0; i < 2; i++)
        search->candidates[search->count++] = (struct candidate){baud, search->own_address, 0};
}

/* The likely ones first. Every address is tried only at the first baud rate. */
static void list_candidates(struct search *search, int baud, bool has_others)
{
    search->count = search->position = 0;
    add_own_address(search, baud);
    add_addresses(search, baud, 0, FEW_ADDRESSES);
    for (int i = 0; i < COUNT(BAUDS) && has_others; i++) {
        if (BAUDS[i] == baud)
            continue;
        add_own_address(search, BAUDS[i]);
        add_addresses(search, BAUDS[i], 0, FEW_ADDRESSES);
    }
    add_addresses(search, baud, FEW_ADDRESSES + 1, ADDRESS_MAX);
}

static void close_port(struct search *search)
{
    if (search->examiner)
        examiner_free(search->examiner);
    search->examiner = NULL;
}

/* False if the profile can have no such address. */
static bool turn_to(struct search *search, const struct candidate *candidate, time_us now)
{
    struct settings *settings = search->scope.load(search->scope.context, candidate->address);
    if (!settings)
        return false;
    struct device_settings *device = settings->devices;
    device->port = search->scope.port;
    device->port.format = device->profile->format;
    device->port.format.baud = candidate->baud ? candidate->baud : device->port.format.baud;
    device->reads_only = true;
    if (candidate->baud != search->open_baud)
        close_port(search);
    if (search->examiner) {
        examiner_turn_to(search->examiner, device, now);
    } else {
        search->examiner = examiner_new(device, search->opener, NULL, now);
        search->open_baud = candidate->baud;
        search->has_gone_back = false;
    }
    settings_free(search->settings);
    search->settings = settings;
    return true;
}

static void read_probe(struct search *search, enum search_errand step, time_us now)
{
    const struct device_settings *device = search->settings->devices;
    bool is_patient = step == STEP_CONFIRM || search->position < search->patient_until || search->logs_in;
    time_us reply_time = line_wire_time(&device->port.format, QUICK_REPLY_BYTES);
    search->step = step;
    examiner_set_timing(search->examiner, device->gap_ms,
                        is_patient ? search->patience_ms : QUICK_MS + (int)(reply_time / 1000));
    examiner_read(search->examiner, device->profile->probe, now);
}

static void ask(struct search *search, time_us now)
{
    while (search->position < search->count && !turn_to(search, &search->candidates[search->position], now))
        search->position++;
    search->outcome.done = search->position;
    search->outcome.total = search->count;
    if (search->position == search->count) {
        search->outcome.state = search->has_fallback ? SEARCH_FOUND : SEARCH_NOT_FOUND;
        search->outcome.address = search->any_address;
        return;
    }
    struct candidate *candidate = &search->candidates[search->position];
    candidate->asked_at = now;
    search->outcome.baud = candidate->baud;
    search->outcome.address = candidate->address;
    read_probe(search, STEP_ASK, now);
}

struct search *search_new(const struct device_settings *own, struct search_scope scope, struct port_opener opener,
                          time_us now)
{
    const struct profile *profile = own->profile;
    struct search *search = memory_new(sizeof *search);
    bool has_baud = scope.port.kind == PORT_SERIAL || scope.port.kind == PORT_RFC2217;
    bool has_addresses = profile->addressed && !profile->fixed_address;
    search->scope = scope;
    search->opener = opener;
    search->own_address = !has_addresses              ? NO_INDEX
                          : scope.address == NO_INDEX ? profile->shape.address
                                                      : scope.address;
    search->any_address = entry_number(profile->entries, "any_address", NO_INDEX);
    search->patience_ms = (int)later(LEAST_PATIENCE_MS, own->timeout_ms);
    search->logs_in = profile->logs_in;
    search->patient_until = 1;
    list_candidates(search, !has_baud ? 0 : scope.baud ? scope.baud : profile->format.baud, has_baud && !scope.baud);
    ask(search, now);
    return search;
}

void search_free(struct search *search)
{
    close_port(search);
    settings_free(search->settings);
    free(search->outcome.port_failure);
    free(search);
}

static bool is_echo(const struct check_bytes *heard, const struct check_bytes *sent)
{
    size_t length = heard->length < sent->length ? heard->length : sent->length;
    return length && heard->length <= sent->length && memcmp(heard->data, sent->data, length) == 0;
}

static void note_heard(struct search *search, const struct check *result)
{
    struct search_outcome *outcome = &search->outcome;
    const struct check_bytes *heard = examiner_heard(search->examiner);
    int at = 0;
    while (at < outcome->try_count && outcome->tries[at].baud != outcome->baud)
        at++;
    outcome->try_count += at == outcome->try_count;
    if (!outcome->tries[at].heard.length)
        outcome->tries[at] = (struct search_try){outcome->baud, *heard, is_echo(heard, &result->sent)};
}

/* A pattern that is nothing but its value takes garbage, and our own request, for an unknown code. */
static bool is_convincing(const struct search *search, const struct check *result)
{
    if (result->grade != GRADE_UNKNOWN_CODE)
        return check_was_answered(result);
    bool is_plain = true;
    for (size_t i = 0; i < result->received.length; i++)
        is_plain &= result->received.data[i] && result->received.data[i] < 0x80;
    return !is_echo(&result->received, &result->sent) && (is_plain || search->settings->devices->profile->is_binary);
}

static void take_confirmation(struct search *search, const struct check *result, time_us now)
{
    struct search_outcome *outcome = &search->outcome;
    outcome->answer = *result;
    if (outcome->address == NO_INDEX || outcome->address != search->any_address || search->scope.address != NO_INDEX) {
        outcome->state = SEARCH_FOUND;
        return;
    }
    /* The baud rate is known now. The device's own address is still worth having, for a shared line. */
    if (search->has_fallback)
        search->position++;
    else
        list_candidates(search, outcome->baud, false);
    search->has_fallback = true;
    search->patient_until = 0;
    ask(search, now);
}

/* To the first candidate that what was just heard may be the reply to. */
static void go_back(struct search *search, time_us now)
{
    const struct candidate *candidates = search->candidates;
    search->has_gone_back = true;
    search->patient_until = search->position + 1;
    while (search->position && candidates[search->position - 1].baud == search->open_baud &&
           candidates[search->position].asked_at > now - from_ms(search->patience_ms + LINGER_MAX_MS))
        search->position--;
}

static void take_result(struct search *search, const struct check *result, time_us now)
{
    note_heard(search, result);
    if (is_convincing(search, result)) {
        if (search->step == STEP_CONFIRM)
            take_confirmation(search, result, now);
        else
            read_probe(search, STEP_CONFIRM, now);
        return;
    }
    bool was_quick = search->position >= search->patient_until && !search->logs_in;
    bool is_last_at_baud =
        search->position + 1 == search->count || search->candidates[search->position + 1].baud != search->open_baud;
    bool has_heard = examiner_heard(search->examiner)->length || search->step == STEP_CONFIRM;
    if (was_quick && has_heard && !search->has_gone_back) {
        go_back(search, now);
    } else if (was_quick && is_last_at_baud && search->step != STEP_LINGER) {
        search->step = STEP_LINGER;
        examiner_listen(search->examiner, now + from_ms(earlier(LINGER_MAX_MS, search->settings->devices->timeout_ms)));
        return;
    } else {
        search->position++;
    }
    ask(search, now);
}

time_us search_run(struct search *search, time_us now)
{
    while (search->outcome.state == SEARCH_RUNNING) {
        bool was_denied;
        time_us wake_at = examiner_run(search->examiner, now);
        const char *failure = examiner_port_failure(search->examiner, &was_denied);
        const struct check *result = examiner_result(search->examiner);
        /* A serial server may need a moment before it takes the connection for the next baud rate. */
        if (failure && (was_denied || !search->position || (result && result->grade == GRADE_UNTRIED))) {
            search->outcome.state = was_denied ? SEARCH_NEEDS_PASSWORD : SEARCH_PORT_FAILED;
            search->outcome.port_failure = memory_text(failure);
        } else if (result) {
            struct check copy = *result;
            take_result(search, &copy, now);
        } else {
            return wake_at;
        }
    }
    return NEVER;
}

const struct search_outcome *search_outcome(const struct search *search)
{
    return &search->outcome;
}
