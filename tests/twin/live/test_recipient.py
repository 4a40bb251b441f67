"""What the owner is told, second by second."""

from datetime import UTC, datetime

from bus.messages.base import Alarm
from twin.live.notifier import message_of
from twin.live.recipient import BURST, News, Recipient

NOW = datetime(2026, 1, 5, tzinfo=UTC)
HOUR, DAY = 3600, 86400


def alarm(kind, signal="x", message="Check it."):
    return Alarm(time=NOW, since=NOW, kind=kind, signal=signal, message=message)


def told(standing_at, seconds, recipient=None, every=1, acknowledged=(), reachable=lambda _: True):
    """Each message as its time, and the kinds under each of its headings."""
    recipient, messages, before = recipient or Recipient(only_critical=False), [], {}
    for now in range(0, seconds, every):
        standing = {(one.kind, one.signal): one for one in standing_at(now)}
        for key in standing.keys() - before.keys():
            recipient.hear(standing[key])
        before = standing
        if (news := recipient.news(standing, acknowledged, now)) and reachable(now):
            recipient.delivered(news, now)
            messages.append((now, {what: [one.kind for one in ones] for what, ones in news._asdict().items() if ones}))
    return messages


def test_alarms_of_one_fault_come_in_one_message_and_so_does_their_clearing():
    messages = told(lambda now: [alarm("missing"), *[alarm("hand-back")] * (now > 0)] * (now < 100), 999)
    assert messages == [(2, {"raised": ["hand-back", "missing"]}), (102, {"cleared": ["hand-back", "missing"]})]


def test_an_alarm_that_flaps_all_day_makes_four_messages():
    messages = told(lambda now: [alarm("write")] * (now < DAY / 2 and now % 120 < 60), DAY, every=10)
    assert [list(news) for _, news in messages] == [["raised"], ["cleared"], ["raised"], ["cleared"]]


def test_a_stream_of_new_alarms_is_gathered_but_a_critical_one_does_not_wait():
    def standing(now):
        return [alarm("stuck", str(number)) for number in range(now // 20)] + [alarm("mismatch")] * (now >= 1000)

    messages = told(standing, HOUR, every=2)
    assert len(messages) <= BURST + 7
    assert [now for now, news in messages if "mismatch" in news["raised"]] == [1000]


def test_an_outage_of_the_service_ends_with_one_message_that_leaves_nothing_out():
    messages = told(lambda now: [alarm("flow")] + [alarm("cop")] * (now < 50), 999, reachable=lambda now: now > 500)
    assert messages == [(501, {"raised": ["flow"], "passed": ["cop"]})]


def test_a_process_that_is_soon_back_is_not_worth_a_message():
    assert told(lambda now: [alarm("down")] * (now < 20), 200) == []
    assert told(lambda now: [alarm("down")], 200) == [(60, {"raised": ["down"]})]


def test_only_a_critical_alarm_is_repeated_and_only_until_it_is_acknowledged():
    both, recipient = [alarm("mismatch"), alarm("cop")], Recipient(only_critical=False)
    assert [news for _, news in told(lambda _: both, 2 * DAY, recipient, every=HOUR)][1:] == [
        {"reminded": ["mismatch"]}
    ]
    assert told(lambda _: both, 9 * DAY, recipient, every=HOUR, acknowledged={("mismatch", "x")}) == []
    assert told(lambda _: both, 9, Recipient(only_critical=True)) == [(2, {"raised": ["mismatch"]})]


def test_a_restart_repeats_nothing_and_tells_of_what_has_cleared():
    before, after = Recipient(only_critical=False), Recipient(only_critical=False)
    told(lambda _: [alarm("cop"), alarm("stuck")], 9, before)
    after.load(before.save())
    assert told(lambda _: [alarm("cop")], 99, after) == [(2, {"cleared": ["stuck"]})]


def test_what_a_sensor_sent_stays_text():
    message = message_of("home", News([alarm("unreadable", "room", "It sent '@everyone <b>'.")], [], [], []))
    assert "@everyone" not in message["body"] and (message["body_format"], message["notify_type"]) == (
        "text",
        "warning",
    )
