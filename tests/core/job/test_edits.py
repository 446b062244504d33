"""An edit gives what the same change in the raw file would give, on every kind of source."""

import numpy as np
import pytest
from scipy import stats

import trigpoint
from support.fieldbooks import level_line, write
from support.jobs import (
    BOOK,
    assert_same_figures,
    coordinates,
    copied,
    index_of,
    off,
    readings,
    replacing,
    rewritten,
)
from trigpoint import Job, TrigpointError
from trigpoint.core.network.model import Role


@pytest.fixture
def book(tmp_path):
    return copied(tmp_path, BOOK)[0]


@pytest.fixture
def tables(tmp_path):
    return copied(tmp_path, "points.csv", "observations.csv")


@pytest.fixture(params=["tables", "gama", "dna"])
def other_source(request, tmp_path, tables):
    if request.param == "gama":
        trigpoint.export_gama(trigpoint.read(*tables), tmp_path / "net.xml")
        return Job(tmp_path / "net.xml")
    if request.param == "dna":
        return Job(copied(tmp_path, "simulated-gnss.stn", "simulated-gnss.msr")[0])
    return Job(*tables)


def point(job, name):
    points = job.read().network.points
    return points.take(points.id == name)


def test_a_merge_is_the_same_as_typing_the_right_name_and_leaves_the_file_alone(book):
    before, plain = book.read_bytes(), Job(book)
    merged = plain.rename("107", 101, reason="closing shot")
    typed = Job(rewritten(book, replacing("FP107", "FP101"), "typed.rw5"))
    assert readings(merged) == readings(typed)
    assert merged.adjust().summary.dof == plain.adjust().summary.dof + 3
    assert (book.read_bytes(), plain.edits) == (before, ())
    assert [(str(edit), edit.reason) for edit in merged.edits] == [("Merge 107 into 101", "closing shot")]


def test_one_edit_closes_a_real_traverse(shared_data):
    job = Job(shared_data / "fieldbooks" / "traverse.rw5")
    closed = job.rename("1093", "104").adjust()
    assert "1093" not in closed.points["id"]
    assert closed.summary.dof == job.adjust().summary.dof + 3


def test_a_rename_acts_before_the_faces_are_averaged(book):
    slip = rewritten(book, replacing("FR,OP101,FP102", "FR,OP101,FP120"), "slip.rw5")
    assert readings(Job(slip).rename("120", "102")) == readings(Job(book))


def test_a_rename_can_be_limited_to_a_line_or_a_station(book):
    slip = rewritten(book, replacing("FR,OP101,FP102", "FR,OP101,FP103"), "slip.rw5")
    assert readings(Job(slip).rename("103", "102", line=11)) == readings(Job(book))
    assert readings(Job(slip).rename("103", "102", station="101")) == readings(Job(book))


def test_a_set_up_on_the_wrong_station_is_renamed_whole(book):
    slip = rewritten(book, replacing("OP106", "OP102"), "slip.rw5")
    assert readings(Job(slip).rename("102", "106", setup=66)) == readings(Job(book))


def test_points_that_see_each_other_are_not_merged(book, tables):
    with pytest.raises(TrigpointError, match=r"cannot be one point, as simulated-site.rw5, line \d+"):
        Job(book).rename("102", "101")
    with pytest.raises(TrigpointError, match=r"cannot be one point, as observations.csv, line"):
        Job(*tables).rename("106", "A")


def test_merged_stations_of_a_table_keep_their_own_circles():
    rows = {
        "type": ["direction"] * 4,
        "from": ["S", "S", "T", "T"],
        "to": list("ABAB"),
        "value": [0, 50, 7, 57],
    }
    sets = Job(rows, angle_unit="gon").rename("T", "S").read().network.observations.set
    assert sets[0] == sets[1] != sets[2] == sets[3]


def test_a_renamed_point_keeps_its_figures_on_any_source(other_source):
    before = coordinates(other_source.adjust())
    old = next(iter(before))
    after = coordinates(other_source.rename(old, "NEW").adjust())
    assert after.pop("NEW") == pytest.approx(before.pop(old), abs=1e-7, rel=0)
    assert after.keys() == before.keys()


def test_control_can_be_freed_and_moved_on_any_source(other_source):
    points = other_source.read().network.points
    row = np.flatnonzero(points.role[:, 0] == Role.FIXED)[0]
    name, (x, y, _) = points.id[row], points.xyz[row]
    assert (point(other_source.set_point(name, role="free"), name).role == Role.NEW).all()
    moved = point(other_source.set_point(name, x=x + 1e-7, y=y, code="PILLAR"), name)
    assert (moved.xyz[0, 0], moved.role[0, 0], moved.code[0]) == (x + 1e-7, Role.FIXED, "PILLAR")


def test_an_observation_is_switched_off_and_on_again_on_any_source(other_source):
    job = other_source.switch_off([1], reason="blunder")
    rows = job.read().network.observations
    assert (~rows.enabled).tolist() == (
        (rows.row == rows.row[1]) | ~other_source.read().network.observations.enabled
    ).tolist()
    assert job.switch_on([1]) == other_source


def test_chosen_control_is_the_same_as_a_table_of_it(book):
    control = {"id": ["101", "104"], "x": [500.0, 615.69], "y": [900.0, 1201.55], "role": ["fixed"] * 2}
    job = Job(book).set_point(control["id"], role="fixed", x=control["x"], y=control["y"])
    assert readings(job) == readings(Job(book, control))
    assert_same_figures(job.adjust(), Job(book, control).adjust())


def test_a_role_covers_the_coordinates_given_or_else_all_that_the_book_has(book):
    typed = point(Job(book).set_point("101", role="fixed", x=1000, y=5000), "101")
    assert typed.role.tolist() == [[Role.FIXED, Role.FIXED, Role.NEW]]
    stored = point(Job(book).set_point("101", role="weighted", height="fixed", sigma=4), "101")
    assert stored.role.tolist() == [[Role.WEIGHTED, Role.WEIGHTED, Role.FIXED]]
    assert (stored.xyz.tolist(), stored.sigma[0, 0]) == ([[1000, 5000, 50]], 0.004)


def test_the_row_of_a_control_point_frees_it(tables):
    job = Job(*tables, control="weighted", control_sigma=5)
    result = job.adjust()
    freed = job.switch_off([result.observations.size - 1], result=result)
    assert str(freed.edits[0]) == f"Free {result.observations['from'][-1]} in plan"


def test_a_corrected_height_is_the_same_as_the_right_one_in_the_file(book):
    slip = rewritten(book, replacing("HI1.561", "HI1.651"), "slip.rw5")
    job = Job(slip).correct(station="102", hi=1.561)
    assert readings(job) == readings(Job(book))
    assert "instrument height 1.561 m (was 1.651)" in str(job.edits[0])
    rod = Job(book).correct(station="101", target="1001", ht=1.8)
    assert {one[:3] + one[5:6] for one in set(readings(rod)) - set(readings(Job(book)))} == {
        ("slope", "101", "1001", 1.8),
        ("zenith", "101", "1001", 1.8),
    }


def test_heights_are_in_the_unit_of_their_source(book):
    feet = Job(rewritten(book, replacing("UN1", "UN2")))
    for job, metres in (
        (feet.correct(line=14, ht=6), 6 * 1200 / 3937),
        (feet.correct(line=14, ht=2, unit="m"), 2),
    ):
        assert job.read().network.observations.ht[index_of(job, "slope", "101", "1001")] == pytest.approx(
            metres
        )


def test_a_table_takes_heights_a_prism_and_a_value():
    rows = {
        "type": ["slope", "zenith", "dh"],
        "from": ["A"] * 3,
        "to": ["B"] * 3,
        "value": [100.0, 99.0, 1.5],
    }
    job = (
        Job(rows, angle_unit="gon")
        .correct(station="A", ht=1.8, prism=-30)
        .correct(target="B", prism=17.5, ppm=10)
    )
    edited = job.correct(line=3, value=1.571).read().network.observations
    assert edited.ht.tolist() == [1.8, 1.8, 0]
    assert edited.value == pytest.approx([100.0185, 99 * np.pi / 200, 1.571], abs=1e-6)


def test_the_right_prism_constant_removes_the_blunder(book):
    job = Job(book).rename("107", "101")
    assert job.adjust().summary.flagged > 0
    assert job.correct(station="103", target="104", prism=-30).adjust().summary.flagged == 0


def test_a_prism_constant_that_replaces_an_earlier_correction_says_so(book):
    def replaced(job):
        return [note for note in job.adjust().warnings if "-30 to 0 mm were all replaced" in note]

    one = {"station": "103", "target": "104", "prism": -30}
    assert replaced(Job(book).correct(**one).correct(source=book, prism=2))
    assert not replaced(Job(book).correct(source=book, prism=0).correct(**one))


def test_the_prism_constant_is_stated_once_beside_a_withdrawn_sighting(book):
    job = Job(book).correct(source=book, prism=2).switch_off(line=14)
    assert len([note for note in job.adjust().warnings if "2 mm applied" in note]) == 1


def test_coordinates_are_listed_to_a_hundredth_of_a_millimetre(book):
    job = Job(book).set_point("101", x=18767.1079213977, y=50.123456789, z=51.38405772018888)
    assert str(job.edits[0]) == "Set 101: x 18767.10792, y 50.12346, z 51.38406"
    job = Job(book).set_point("101", x=14.123456789, y=50.123456789)
    assert str(job.edits[0]) == "Set 101: x 14.123456789, y 50.123456789"


def test_one_reading_of_a_sighting_can_be_replaced(book):
    slip = rewritten(book, replacing("SD38.3636", "SD83.3636"), "slip.rw5")
    assert readings(Job(slip).correct(line=14, type="slope", value=38.3636)) == readings(Job(book))


def test_a_sighting_that_is_switched_off_leaves_the_means(book):
    without = Job(rewritten(book, lambda lines: lines[:10] + lines[11:], "less.rw5"))
    job = Job(book).switch_off(line=11)
    assert readings(job) == readings(without)
    assert readings(job.switch_on(line=11)) == readings(Job(book))
    assert off(Job(book).switch_off(station="103", target="105")) == [
        (kind, "103", "105") for kind in ("direction", "slope", "zenith")
    ]


def test_a_name_that_was_used_twice_in_a_set_up_means_one_point_to_an_edit(tmp_path):
    shots = [
        f"SS,OP1,FP{name},AR{turn}.0000,ZE90.0000,SD{turn}" for name, turn in ((7, 10), (8, 20), (7, 30))
    ]
    job = Job(write(tmp_path, "twice.rw5", ["JB,NMX", "MO,AD0,UN1,AU0", "OC,OP1", "LS,HI1.5,HR1.5", *shots]))
    assert off(job.switch_off([index_of(job, "slope", "1", "7")])) == [("slope", "1", "7")]
    assert {one[2] for one in off(job.switch_off(line=5))} == {"7"}
    assert {one[2] for one in readings(job.correct(target="7", ht=2)) if one[5] == 2} == {"7"}
    assert {one[2] for one in readings(job.rename("7", "A")) if one[0] == "slope"} == {"A", "8", "7#1.2"}


def test_a_baseline_takes_the_heights_of_its_antennas(tmp_path):
    job = Job(*copied(tmp_path, "simulated-gnss.stn", "simulated-gnss.msr"))
    rows = job.read().network.observations
    edited = (
        job.correct(source="simulated-gnss.msr", line=int(rows.line[0]), ht=1.5).read().network.observations
    )
    assert (edited.ht == 1.5).tolist() == (rows.row == rows.row[0]).tolist()


def test_a_switch_holds_under_later_edits_and_without_earlier_ones(book):
    job = Job(book).rename("104", "P4")
    job = (
        job.switch_off([index_of(job, "slope", "103", "P4")])
        .correct(source=book, prism=-30)
        .rename("103", "P3")
    )
    assert off(job) == [("slope", "P3", "P4")]
    assert off(job.without_edit(0)) == [("slope", "P3", "104")]


def test_what_release_0_1_stored_becomes_edits(tables):
    stored = [
        [0, "A", "106", "", -1, 20.0435 * np.pi / 200, 2, "label"],
        [-1, "B", "", "", 0, 0.0, 0, "label"],
    ]
    job = Job(*tables).with_switches([*stored, [3, "A", "gone", "", -1, 5.0, 9, "label"]]).rename("106", "X")
    assert off(job) == [("direction", "A", "X")]
    assert point(job, "B").role.tolist() == [[Role.NEW, Role.NEW, Role.FIXED]]
    assert job.read().stale == job.edits[2:3]


def test_turning_points_that_share_a_counter_are_edited_by_their_full_names(tmp_path):
    lines = [
        *level_line(["A", "1", "2", "B"], [1, 1, 1], 10),
        *level_line(["B", "1", "2", "A"], [-1, -1, -1]),
    ]
    job = Job(write(tmp_path, "level.gsi", lines))
    merged = job.rename("2/2", "1/1").rename("1/1", "PEG").set_point("PEG", role="fixed", z=20)
    assert merged.adjust().summary.dof == job.adjust().summary.dof + 1
    assert coordinates(merged.adjust())["A"][-1] == pytest.approx(19)


def test_a_constraint_follows_its_point(tables):
    job = Job(*tables, constraints=[trigpoint.Constraint("distance", ["101", "106"], 300.0)]).rename(
        "106", "X"
    )
    assert job.options(job.read()).constraints[0].points == ("101", "X")


def test_an_instrument_weights_what_it_measured(book, tables):
    fine = trigpoint.Instrument(distance_mm=0.6, distance_ppm=0)
    job = Job(book).with_instrument("fine", fine, stations="103")
    rows = job.adjust().observations
    slopes = (rows["type"] == "slope") & (rows["status"] != "disabled")
    assert np.isclose(rows["sigma"][slopes], 0.6).tolist() == (rows["from"][slopes] == "103").tolist()
    assert job.without_instrument("fine") == Job(book)
    whole = Job(book, *tables).with_instrument("fine", fine, sources=book).read().network.observations
    assert ((whole.instrument == "fine") == (whole.source == BOOK)).all()


def test_sigmas_adopted_from_little_redundancy_stop_at_their_upper_confidence_limit(book):
    job = Job(book).rename("107", "101").correct(station="103", target="104", prism=-30)
    job = job.with_settings(instrument=trigpoint.Instrument(20, 0, 30, 30))
    result = job.adjust()
    assert result.summary.variance_factor < 0.1
    rows = job.adopt_variance_components(result).adjust().observations
    for kind in ("direction", "zenith", "slope"):
        own = rows.take((rows["type"] == kind) & (rows["status"] == "ok"))
        redundancy, misfit = own["redundancy"].sum(), np.sum((own["residual"] / own["sigma"]) ** 2)
        assert redundancy < 10
        assert misfit == pytest.approx(stats.chi2.ppf(0.05, redundancy), rel=0.03)


def test_field_books_get_a_site_grid_and_refraction_unless_the_user_says_otherwise(book, tables):
    jobs = [Job(book), Job(book, crs=25832), Job(book, earth="flat"), Job(book, refraction=0), Job(*tables)]
    assert [(options.earth, options.refraction) for options in (job.options(job.read()) for job in jobs)] == [
        ("local", 0.13),
        ("auto", 0.13),
        ("flat", 0),
        ("local", 0),
        ("auto", 0),
    ]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda job: job.rename("1O7", "101"), "has no point 1O7"),
        (lambda job: job.rename("107", "107"), "would keep its name"),
        (lambda job: job.rename("107", "101", station="102"), "107 is not among those records"),
        (lambda job: job.set_point(["101", "X"], role="fixed"), "has no point X"),
        (lambda job: job.set_point("102", role="fixed"), "No source has the coordinates to hold 102"),
        (lambda job: job.set_point("101", role="fixd"), "no role 'fixd'"),
        (lambda job: job.set_point("101", x=1.0), "Only one of x and y"),
        (lambda job: job.set_point("101", z=float("nan")), "Give a number"),
        (lambda job: job.correct(station="101", target="105", ht=1), "no reading from 101 to 105"),
        (lambda job: job.correct(line=[14, 3], ht=1), "no reading in line 3"),
        (lambda job: job.correct(source="day2.rw5", ht=1), "has no source day2.rw5"),
        (lambda job: job.correct(station="101"), "Nothing is corrected"),
        (lambda job: job.correct(ht=1), "not said what to correct"),
        (lambda job: job.correct(station="101", type="slope", value=5), "There are 6 readings"),
        (lambda job: job.switch_off([10_000]), "do not all lie there"),
        (lambda job: job.without_edit(0), "has no edit 0"),
    ],
)
def test_an_edit_that_finds_nothing_or_makes_no_sense_is_refused(book, edit, words):
    with pytest.raises(TrigpointError, match=words):
        edit(Job(book))
