#include "av2mqtt/io/subscriptions.h"

#include "av2mqtt/model/topic.h"

#include <stdlib.h>
#include <string.h>

enum {
    /* Paho looks for each answer every 10 ms, so a filter at a time would take 10 s for a thousand. */
    BATCH_MAX = 128,
    BATCH_BYTES_MAX = 4096,
    /* For a broker that has hung up on a larger batch. */
    SMALL_BATCH_MAX = 8,
    PACKET_OVERHEAD = 16,
    FILTER_OVERHEAD = 3,
    REFUSALS_NAMED = 3,
};

struct filter {
    char *text;
    bool is_due, is_granted;
    int refusal;
};

struct subscriptions {
    struct filter *filters;
    int count;
    int first_due; /* none before it is */
    char **leaving;
    int leaving_count;
    int batch_max;
};

struct subscriptions *subscriptions_new(void)
{
    struct subscriptions *subscriptions = memory_new(sizeof *subscriptions);
    subscriptions->batch_max = BATCH_MAX;
    return subscriptions;
}

static void forget_leaving(struct subscriptions *subscriptions, int count)
{
    while (count--)
        free(subscriptions->leaving[--subscriptions->leaving_count]);
}

void subscriptions_free(struct subscriptions *subscriptions)
{
    forget_leaving(subscriptions, subscriptions->leaving_count);
    for (int i = 0; i < subscriptions->count; i++)
        free(subscriptions->filters[i].text);
    free(subscriptions->filters);
    free((void *)subscriptions->leaving);
    free(subscriptions);
}

static void find_due(struct subscriptions *subscriptions, int from)
{
    while (from < subscriptions->count && !subscriptions->filters[from].is_due)
        from++;
    subscriptions->first_due = from;
}

static int by_text(const void *a, const void *b)
{
    return strcmp(((const struct filter *)a)->text, ((const struct filter *)b)->text);
}

bool subscriptions_change(struct subscriptions *subscriptions, char **filters)
{
    struct filter *old = subscriptions->filters;
    size_t old_count = (size_t)subscriptions->count, count = 0;
    bool any_is_new = false;
    while (filters[count])
        count++;
    if (old_count)
        qsort(old, old_count, sizeof *old, by_text);
    subscriptions->filters = memory_new((count + 1) * sizeof *old);
    subscriptions->count = (int)count;
    for (size_t i = 0; i < count; i++) {
        struct filter filter = {.text = filters[i], .is_due = true};
        struct filter *same = old_count ? bsearch(&filter, old, old_count, sizeof *old, by_text) : NULL;
        if (same) {
            filter = (struct filter){filters[i], same->is_due, same->is_granted, same->refusal};
            same->is_granted = false;
        }
        any_is_new |= !same;
        subscriptions->filters[i] = filter;
    }
    subscriptions->leaving = memory_resize((void *)subscriptions->leaving,
                                           ((size_t)subscriptions->leaving_count + old_count + 1) * sizeof(char *));
    for (size_t i = 0; i < old_count; i++) {
        if (old[i].is_granted)
            subscriptions->leaving[subscriptions->leaving_count++] = old[i].text;
        else
            free(old[i].text);
    }
    free(old);
    free((void *)filters);
    find_due(subscriptions, 0);
    return any_is_new;
}

void subscriptions_start_over(struct subscriptions *subscriptions)
{
    forget_leaving(subscriptions, subscriptions->leaving_count);
    for (int i = 0; i < subscriptions->count; i++)
        subscriptions->filters[i] = (struct filter){.text = subscriptions->filters[i].text, .is_due = true};
    find_due(subscriptions, 0);
}

void subscriptions_retry_refused(struct subscriptions *subscriptions)
{
    for (int i = 0; i < subscriptions->count; i++)
        subscriptions->filters[i].is_due |= subscriptions->filters[i].refusal != 0;
    find_due(subscriptions, 0);
}

void subscriptions_renew(struct subscriptions *subscriptions, const char *filter)
{
    for (int i = 0; i < subscriptions->count; i++)
        subscriptions->filters[i].is_due |= topic_overlaps(subscriptions->filters[i].text, filter);
    find_due(subscriptions, 0);
}

bool subscriptions_are_due(const struct subscriptions *subscriptions)
{
    return subscriptions->leaving_count || subscriptions->first_due < subscriptions->count;
}

struct batch {
    char *texts[BATCH_MAX];
    int count, count_max;
    size_t bytes, bytes_max;
};

static bool add_to_batch(struct batch *batch, char *text)
{
    batch->bytes += strlen(text) + FILTER_OVERHEAD;
    if (batch->count == batch->count_max || (batch->count && batch->bytes > batch->bytes_max))
        return false;
    batch->texts[batch->count++] = text;
    return true;
}

static bool leave(struct subscriptions *subscriptions, struct connection *connection, struct batch *batch)
{
    for (int i = subscriptions->leaving_count - 1; i >= 0 && add_to_batch(batch, subscriptions->leaving[i]); i--) {
    }
    bool done = connection_unsubscribe(connection, batch->texts, batch->count);
    forget_leaving(subscriptions, batch->count);
    return done;
}

static bool join(struct subscriptions *subscriptions, struct connection *connection, struct batch *batch, int *qos)
{
    int codes[BATCH_MAX];
    for (int i = subscriptions->first_due; i < subscriptions->count; i++)
        if (subscriptions->filters[i].is_due && !add_to_batch(batch, subscriptions->filters[i].text))
            break;
    if (!connection_subscribe(connection, batch->texts, batch->count, codes))
        return false;
    for (int i = 0; i < batch->count; i++) {
        struct filter *filter = &subscriptions->filters[subscriptions->first_due];
        filter->is_due = false;
        filter->refusal = codes[i] >= CODE_FIRST_REFUSAL ? codes[i] : 0;
        filter->is_granted |= !filter->refusal;
        /* Under 3.1.1 this is all that a broker says of having no QoS 1. */
        if (codes[i] == 0)
            *qos = 0;
        find_due(subscriptions, subscriptions->first_due);
    }
    return true;
}

bool subscriptions_send(struct subscriptions *subscriptions, struct connection *connection, struct terms *terms)
{
    struct batch batch = {.count_max = subscriptions->batch_max,
                          .bytes = PACKET_OVERHEAD,
                          .bytes_max = terms->packet_max < BATCH_BYTES_MAX ? terms->packet_max : BATCH_BYTES_MAX};
    /* Leaving comes first: while an old and a new filter overlap, a command could arrive twice. */
    bool done = subscriptions->leaving_count ? leave(subscriptions, connection, &batch)
                                             : join(subscriptions, connection, &batch, &terms->qos);
    if (!done && batch.count > SMALL_BATCH_MAX)
        subscriptions->batch_max = SMALL_BATCH_MAX;
    return done;
}

char *subscriptions_refusal(const struct subscriptions *subscriptions)
{
    struct buffer text = {0};
    int refused = 0, code = 0;
    for (int i = 0; i < subscriptions->count; i++) {
        const struct filter *filter = &subscriptions->filters[i];
        if (!filter->refusal || ++refused > REFUSALS_NAMED)
            continue;
        buffer_printf(&text, "%s %s", refused == 1 ? "the broker refused the subscription to" : ",", filter->text);
        code = code ? code : filter->refusal;
    }
    if (!refused)
        return NULL;
    if (refused > REFUSALS_NAMED)
        buffer_printf(&text, " and %d more", refused - REFUSALS_NAMED);
    if (code != CODE_FIRST_REFUSAL)
        buffer_printf(&text, " (%s)", connection_code_text(code));
    buffer_add_text(&text, "; check its access list");
    return buffer_take(&text);
}
