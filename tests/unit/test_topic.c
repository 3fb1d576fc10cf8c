#include "av2mqtt/model/topic.h"
#include "support/testing.h"

TEST(filters_overlap_as_mqtt_matches)
{
    static const struct {
        const char *a, *b, *cover;
    } rows[] = {
        {"a/b", "a/b", "a/b"}, {"a/+", "a/b", "a/+"},       {"a/#", "a", "a/#"},    {"a/#", "a/b/c", "a/#"},
        {"+/b", "a/+", "+/+"}, {"a/+/c", "a/b/#", "a/+/#"}, {"a/+", "a/", "a/+"},   {"#", "/x", "#"},
        {"a/b", "a/c", NULL},  {"a/+", "a", NULL},          {"a/+", "a/b/c", NULL}, {"a", "ab", NULL},
        {"#", "$SYS/x", NULL}, {"a/b", "A/b", NULL},
    };
    for (int i = 0; i < COUNT(rows); i++) {
        assert_int_equal(topic_overlaps(rows[i].a, rows[i].b), rows[i].cover != NULL);
        assert_int_equal(topic_overlaps(rows[i].b, rows[i].a), rows[i].cover != NULL);
        char *cover = topic_cover(rows[i].a, rows[i].b);
        if (rows[i].cover)
            assert_string_equal(cover, rows[i].cover);
        free(cover);
    }
}

TEST(invalid_topics_are_named)
{
    assert_null(topic_problem("zigbee2mqtt/Bühne links/+/#", true));
    assert_contains(topic_problem("", true), "empty");
    assert_contains(topic_problem("a/#/b", true), "last level");
    assert_contains(topic_problem("a/b+", true), "whole level");
    assert_contains(topic_problem("a/+", false), "not allowed here");
    assert_contains(topic_problem("a\nb", false), "control character");
    assert_contains(topic_problem("a\xEF\xBF\xBF", false), "control character");
    assert_contains(topic_problem("$SYS/x", false), "belong to the broker");
}

TEST(a_filter_set_finds_what_comparing_each_would)
{
    static const char *const levels[] = {"a", "b", "+", "", "$s", "#"};
    char *filters[6 + 36 + 216];
    struct filter_set set = {0};
    int count = 0;
    for (int i = 0; i < COUNT(filters); i++) {
        char *filter = i < 6    ? text_format("%s", levels[i])
                       : i < 42 ? text_format("%s/%s", levels[i % 6], levels[i / 6 % 6])
                                : text_format("%s/%s/%s", levels[i % 6], levels[i / 6 % 6], levels[i / 36 % 6]);
        if (topic_problem(filter, true)) {
            free(filter);
            continue;
        }
        filters[count] = filter;
        filter_set_add(&set, filter, count++);
    }
    for (int i = 0; i < count; i++) {
        struct found_items found = filter_set_find(&set, filters[i]);
        int expected = 0;
        for (int k = 0; k < count; k++)
            if (topic_overlaps(filters[i], filters[k]))
                assert_true(expected < found.count && found.items[expected++] == k);
        assert_int_equal(found.count, expected);
        free(found.items);
    }
    filter_set_free(&set);
    while (count)
        free(filters[--count]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(filters_overlap_as_mqtt_matches),
        cmocka_unit_test(invalid_topics_are_named),
        cmocka_unit_test(a_filter_set_finds_what_comparing_each_would),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
