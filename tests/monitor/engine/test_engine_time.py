"""How the engine aligns tags, and what it does with irregular times."""

from datetime import timedelta

import numpy as np
import pytest
from streams import START, make_site, run, steady, times

from groutwatch.monitor import Engine, InputError, Readings

SITE = make_site()


def picked(t, tags, order):
    return t[order], {tag: values[order] for tag, values in tags.items()}


def test_tags_at_ten_a_second_and_one_a_minute_are_aligned():
    t, tags = steady(600, interval=0.1)
    for tag in ("q1", "q2", "q3", "q4", "q5", "q6", "ring"):
        tags[tag][np.arange(t.size) % 600 != 0] = np.nan
    result = run(SITE, t, tags)
    assert result.seconds == pytest.approx(t)
    assert result["gradient_kpa_m"] == pytest.approx(14.83, abs=0.005)
    assert result.events == []


def test_records_with_the_same_time_make_one_row():
    t, tags = steady(20)
    one_each = {tag: np.full(t.size * len(tags), np.nan) for tag in tags}
    for place, tag in enumerate(tags):
        one_each[tag][place :: len(tags)] = tags[tag]
    result = run(SITE, np.repeat(t, len(tags)), one_each, cuts=range(7, 300, 7))
    np.testing.assert_equal(result.samples, run(SITE, t, tags).samples)
    assert result.counts["repeated"] == 0


def test_a_stale_input_makes_what_depends_on_it_unknown_and_nothing_else():
    t, tags = steady(400)
    tags["q2"][100:300] = np.nan
    result = run(SITE, t, tags)
    assert np.flatnonzero(np.isnan(result["gradient_kpa_m"])).tolist() == list(range(130, 300))
    assert not np.isnan(result["thrust_kn"]).any()
    assert result.rings[1]["fill_ratio"] == pytest.approx(1.2047, abs=1e-4)


def test_a_value_that_its_source_withdraws_is_unknown_at_once_and_stale_not_faulty():
    t, tags = steady(400)
    tags["p2"][100], tags["p2"][101:] = -np.inf, np.nan
    result = run(SITE, t, tags)
    assert np.isnan(result["pressure_P2_bar"]).argmax() == 100
    assert result.raised() == ["sensor_stale p2"]


def test_repeated_and_out_of_order_rows_are_ignored_and_counted():
    t, tags = steady(100, noise=0.01)
    result = run(SITE, *picked(t, tags, np.r_[0:50, 49, 49, 20, 50:100]))
    np.testing.assert_equal(result.samples, run(SITE, t, tags).samples)
    assert (result.counts["repeated"], result.counts["out_of_order"]) == (2, 1)


@pytest.mark.parametrize("lag", [2.5, 7200.5, -7200.5])
def test_a_second_source_with_another_clock_is_not_starved(lag):
    t, tags = steady(300)
    both = {tag: np.full(600, np.nan) for tag in tags}
    for tag, values in tags.items():
        both[tag][tag[0] == "j" :: 2] = values
    result = run(SITE, np.ravel([t, t - lag], order="F"), both)
    assert not np.isnan(result["thrust_kn"][5:299] + result["gradient_kpa_m"][5:299]).any()
    assert result.counts["late"] + result.counts["wild_times"] >= 299


@pytest.mark.parametrize("at", [0, 40, 99])
@pytest.mark.parametrize("jump", [3e9, -1.7e9, 1e11, 4e7])
def test_one_wild_timestamp_costs_only_its_own_row(at, jump):
    t, tags = steady(100)
    wild = t.copy()
    wild[at] += jump
    result = run(SITE, wild, tags, cuts=range(1, 100))
    assert result.seconds.tolist() == np.delete(t, at).tolist()
    assert result.counts["wild_times"] + result.counts["out_of_order"] == 1


def test_a_real_gap_is_no_wild_timestamp_and_adds_no_volume():
    t, tags = steady(1200)
    t[600:] += 35 * 3600
    result = run(SITE, t, tags)
    assert (result.seconds.size, result.counts["gaps"], result.events) == (1200, 1, [])
    assert result.rings[1]["grout_volume_m3"] == pytest.approx(0.4 * 1198 / 60)


def test_the_stream_goes_on_after_the_clock_is_set_back():
    t, tags = steady(1500, noise=0.01)
    t[600:] -= 3600
    result = run(SITE, t, tags)
    assert result.counts["clock_steps"] == 1
    assert result.seconds.tolist() == [*t[:600], *t[690:]]


def test_data_sent_a_second_time_is_not_taken_for_a_clock_step():
    t, tags = steady(1500, noise=0.01)
    result = run(SITE, *picked(t, tags, np.r_[0:1000, 130:1500]))
    assert result.counts["clock_steps"] == 0
    assert result.rings == run(SITE, t, tags).rings


@pytest.mark.parametrize("hours_off", [0, 7, -7])
def test_silence_is_judged_by_the_wall_clock_alone(hours_off):
    engine, (t, tags) = Engine(SITE), steady(20)
    engine.feed(Readings(times(t + 3600 * hours_off), tags, arrival=times(t)))
    assert engine.tick(START + timedelta(seconds=45)).events == []
    (event,) = engine.tick(START + timedelta(seconds=50)).events
    assert (event.alarm, event.subject, event.event) == ("sensor_stale", "stream", "raised")
    assert engine.tick(START + timedelta(seconds=500)).events == []
    (event,) = engine.feed(Readings(times(t + 600 + 3600 * hours_off), tags, times(t + 600))).events
    assert (event.subject, event.event) == ("stream", "cleared")


def test_a_stream_with_one_message_in_five_minutes_is_not_silent_between_them():
    engine, (t, tags) = Engine(SITE), steady(1500, 300)
    engine.feed(Readings(times(t), tags, arrival=times(t)))
    assert engine.tick(START + timedelta(seconds=1200 + 400)).events == []
    assert engine.tick(START + timedelta(seconds=1200 + 800)).events[0].subject == "stream"


def test_messages_whose_clock_stands_still_count_as_silence():
    engine, (t, tags) = Engine(SITE), steady(100)
    engine.feed(Readings(times(np.minimum(t, 10)), tags, arrival=times(t)))
    assert engine.tick(START + timedelta(seconds=100)).events[0].subject == "stream"


def test_a_row_that_lacks_tags_is_closed_by_the_wall_clock():
    engine = Engine(SITE)
    assert not engine.feed(Readings(times([0]), {"p1": np.array([5.0])}, times([0]))).samples
    assert engine.tick(START + timedelta(seconds=2)).samples["pressure_P1_bar"] == [5]


def test_columns_of_unequal_length_are_refused():
    with pytest.raises(InputError, match="differ in length"):
        Engine(SITE).feed(Readings(times([0, 1]), {"q1": np.ones(3)}))


def arriving(seconds, tags, arrival, cuts=()):
    """The times of all rows, the events and the counts of a stream with arrival times."""
    engine, edges = Engine(SITE), [0, *cuts, len(seconds)]
    outputs = [
        engine.feed(Readings(times(seconds[at]), picked(seconds, tags, at)[1], times(arrival[at])))
        for at in map(slice, edges, edges[1:])
    ] + [engine.finish()]
    found = (np.concatenate([each.time for each in outputs]) - times(0)) / np.timedelta64(1, "s")
    return found, [event for each in outputs for event in each.events], engine.counts


@pytest.mark.parametrize("length", [2, 5, 25])
@pytest.mark.parametrize("jump", [300, 3600, 86400, 3.15e8, -8e8])
@pytest.mark.parametrize("pace", [1, 0.001])
def test_a_short_spell_of_wild_times_loses_no_row(length, jump, pace):
    t, tags = steady(600, noise=0.01)
    wild = t + jump * ((t >= 300) & (t < 300 + length))
    found, events, counts = arriving(wild, tags, 600 + pace * t, cuts=(301, 303))
    assert found.tolist() == t.tolist()
    assert (events, counts["wild_times"], counts["clock_steps"]) == ([], length, 0)


@pytest.mark.parametrize("jump", [-45, -3600, -86400])
def test_a_short_spell_of_times_in_the_past_costs_only_its_own_rows(jump):
    t, tags = steady(600, noise=0.01)
    wild = (t >= 300) & (t < 305)
    found, _, counts = arriving(t + jump * wild, tags, t)
    assert found.tolist() == t[~wild].tolist()
    assert counts["out_of_order"] + counts["late_too_old"] == 5


@pytest.mark.parametrize("jump", [3.15e8, -8e8])
def test_a_clock_that_stays_years_off_is_replaced_and_alarms_go_on(jump):
    t, tags = steady(900, noise=0.01)
    tags["p1"][500:] = 12
    found, events, _ = arriving(t + jump * (t >= 300), tags, t)
    assert found.tolist() == t.tolist()
    assert events == run(SITE, t, tags).events != []


def test_a_return_from_a_long_spell_ahead_is_followed_at_once():
    t, tags = steady(900, noise=0.01)
    found, _, counts = arriving(t + 5000 * ((t >= 300) & (t < 500)), tags, t)
    assert found[found < 1000].tolist() == [*t[:300], *t[502:]]
    assert counts["clock_steps"] == 1


def test_a_clock_that_goes_forward_an_hour_and_back_again_is_followed():
    t, tags = steady(1200, noise=0.01)
    found = run(SITE, t + 3600 * ((t >= 300) & (t < 600)), tags)
    assert (found.counts["clock_steps"], found.counts["backfilled"]) == (1, 0)


@pytest.mark.parametrize("seed", range(4))
def test_data_that_is_sent_again_with_parts_missing_is_no_clock_step(seed):
    """A broker that was killed delivers what is left of its saved queue."""
    t, tags = steady(3000, noise=0.01)
    again = np.arange(600, 1500)
    again = again[(again < 620) | (np.random.default_rng(seed).random(900 // 25) < 0.3).repeat(25)]
    found = run(SITE, *picked(t, tags, np.r_[:2500, again, 2500:3000]))
    assert (found.seconds.tolist(), found.counts["clock_steps"]) == (t.tolist(), 0)


@pytest.mark.parametrize(("recognised", "end"), [(False, 1020), (True, 2000)])
def test_repeated_blocks_that_hold_no_start_of_a_minute_are_no_clock_step(recognised, end):
    t, tags = steady(3000, noise=0.01)
    blocks = (t > 600) & (t < end) & (t % 60 > 20) & (t % 60 < 40)
    again = np.flatnonzero(blocks | (recognised & (t == 600)))
    found = run(SITE, *picked(t, tags, np.r_[:2500, again, 2500:3000]))
    assert (found.seconds.tolist(), found.counts["clock_steps"]) == (t.tolist(), 0)


@pytest.mark.parametrize("seed", range(5))
def test_a_shuffled_backlog_that_is_sent_twice_is_no_clock_step(seed):
    """Some of its rows happen to rise for minutes."""
    t, tags = steady(3000, noise=0.01)
    late = np.random.default_rng(seed).permutation(np.arange(600, 1200))
    again = np.r_[late, 607, 755, 912, 1033]
    found = run(SITE, *picked(t, tags, np.r_[:600, 1200:1300, late, 1300:2900, again, 2900:3000]))
    assert (sorted(found.seconds), found.counts["clock_steps"]) == (t.tolist(), 0)


def test_a_clock_step_without_any_start_of_a_minute_is_followed_in_its_eighth_minute():
    t, tags = steady(2400, noise=0.01)
    found = run(SITE, *picked(t - 900 * (t >= 1500), tags, (t < 1500) | (t % 60 > 2)))
    assert (found.counts["clock_steps"], found.seconds[1500]) == (1, 1023)


@pytest.mark.parametrize("cuts", [(), range(1, 2000, 7)])
@pytest.mark.parametrize("end", [621, 640])
def test_live_rows_are_not_moved_into_a_gap_that_they_happen_to_fit(end, cuts):
    """After an outage, 20 live rows come before a block that begins with the buffer's 21st row."""
    t, tags = steady(2000, noise=0.01)
    order = np.r_[:600, 1300:1320, 620:end, 1320:1330, 600:620, end:1300, 1330:2000]
    found = run(SITE, *picked(t, tags, order), cuts)
    assert (sorted(found.seconds), found.counts["wild_times"]) == (t.tolist(), 0)


def test_a_clock_step_is_followed_although_its_first_minutes_repeat_the_old_values():
    t, tags = steady(2000, noise=0.01)
    order = np.r_[:1500, 600:700, 1500:2000]
    found = run(SITE, np.r_[t[:1500], t[600:1200]], picked(t, tags, order)[1])
    assert (found.counts["clock_steps"], found.seconds[-1]) == (1, 1199)


def test_in_real_time_a_burst_of_old_data_is_no_clock_step():
    t, tags = steady(900, noise=0.01)
    old = (t >= 300) & (t < 600)
    arrival = np.where(old, 300, t - 300 * (t >= 600))
    found, _, counts = arriving(np.where(old, t - 200_000, arrival), tags, arrival)
    assert found.tolist() == t[:600].tolist()
    assert (counts["clock_steps"], counts["late_too_old"]) == (0, 300)


@pytest.mark.parametrize(
    ("changes", "more"),
    [
        (('n" }', 'n", stale_after = "2 h" }', 'r" }', 'r", stale_after = "2 h" }'), ""),
        ((), '[engine]\nstale_after = "2 h"'),
    ],
)
def test_tags_that_hold_for_hours_do_not_hide_a_dead_stream(changes, more):
    engine, (t, tags) = Engine(make_site(*changes, more=more)), steady(100)
    engine.feed(Readings(times(t), tags, times(t)))
    assert engine.tick(START + timedelta(seconds=128)).events == []
    assert engine.tick(START + timedelta(seconds=130)).events[0].subject == "stream"


def test_a_gateway_that_sends_a_minute_of_scans_at_once_is_not_silent_in_between():
    engine, (t, tags) = Engine(SITE), steady(180)
    engine.feed(Readings(times(t), tags, times(t // 60 * 60 + 60)))
    assert engine.tick(START + timedelta(seconds=180 + 100)).events == []
    assert engine.tick(START + timedelta(seconds=180 + 150)).events[0].subject == "stream"
