"""A run of every algorithm and of every function that returns a result, on the samples."""

import trigpoint
from support.processing import SAMPLES as S

NETWORK = {"POINTS": S / "points.csv", "OBSERVATIONS": S / "observations.csv", "CRS": "EPSG:25832"}
GNSS = {"POINTS": S / "simulated-gnss.stn", "OBSERVATIONS": S / "simulated-gnss.msr"}
WELLS = {"INPUT": S / "wells-resection.csv"}
EPOCHS = [S / f"dam-epoch-{number}.csv" for number in (1, 2)]


def algorithm_jobs(folder):
    """Id -> inputs. `folder` takes the files that a job needs beforehand."""
    trigpoint.save_solution(trigpoint.adjust(network()), folder / "earlier.tps")
    earlier = trigpoint.parametric(None, "observed first = 2 m ± 1 cm; unknown a; first = a")
    if hasattr(trigpoint, "kalman_model"):  # release 0.1.0 runs these jobs too
        trigpoint.save_solution(earlier, folder / "model.tps")
    (folder / "later.csv").write_text("type,from,to,value,sigma\ndistance,A,B,700,5000\n")
    (folder / "levels.csv").write_text("from,to,dh,sigma\nA,B,1.002,1\nB,A,-1.001,1\n")
    trigpoint.Job(S / "simulated-site.rw5").set_point("101", role="fixed").save(folder / "site.trigpoint")
    return {
        "runjob": {"JOB": folder / "site.trigpoint"},
        "levelling": {"OBSERVATIONS": folder / "levels.csv"},
        "planenetwork": {**NETWORK, "CONTROL": "tie", "CONTROL_SIGMA": 3, "ROBUST": "huber"},
        "spatialnetwork": GNSS,
        "designnetwork": {**NETWORK, "OBSERVATIONS": S / "plan.csv"},
        "teststeps": NETWORK,
        "misclosures": NETWORK,
        "closures": NETWORK,
        "checkstandard": {**NETWORK, "CORNERS": "A B C"},
        "hypotheses": NETWORK,
        "externalreliability": NETWORK,
        "derivedquantities": {**NETWORK, "QUANTITIES": S / "quantities.csv", "GIVEN": S / "points.csv"},
        "compareepochs": {
            "POINTS": S / "dam-points.csv",
            "OBSERVATIONS": EPOCHS[0],
            "OBSERVATIONS_2": EPOCHS[1],
            "ANGLE_UNIT": "gon",
        },
        "parametric": {**WELLS, "MODEL_FILE": S / "wells-parametric.txt"},
        "condition": {"INPUT": folder / "levels.csv"},
        "combined": {**WELLS, "MODEL_FILE": S / "wells-combined.txt"},
        "sequential": {"EARLIER": folder / "earlier.tps", "OBSERVATIONS": folder / "later.csv"},
        "kalman": {"INPUT": S / "monitoring.csv", "MODEL": "velocity"},
        "kalmanmodel": {"INPUT": S / "simulated-prism.csv", "MODEL_FILE": S / "simulated-prism.txt"},
        "updatemodel": {
            "EARLIER": folder / "model.tps",
            "MODEL": "observed again = 2.01 m ± 1 cm; again = a",
        },
        "helmert": {"SOURCE": S / "helmert-site.csv", "TARGET": S / "helmert-grid.csv"},
        "fitshape": {"INPUT": S / "tank.csv", "SHAPE": "circle"},
        "propagate": {"INPUT": S / "neitzel-task-4.csv", "MODEL_FILE": S / "neitzel-task-4.txt"},
        "series": {"INPUT": S / "neitzel-series.csv"},
        "importsurvey": {"INPUT": S / "simulated-rounds.gsi"},
        "exportpoints": {"JOB": folder / "site.trigpoint"},
        "exportgama": NETWORK,
        "createlayers": {"CRS": "EPSG:25832"},
    }


def network(observations="observations.csv"):
    return trigpoint.read(S / "points.csv", S / observations, crs="EPSG:25832")


def function_results():
    """Function -> what it returns."""
    result = trigpoint.adjust(network())
    added = trigpoint.read(
        {"type": ["distance"], "from": ["A"], "to": ["B"], "value": [700], "sigma": [5000]}
    )
    epochs = [trigpoint.read(S / "dam-points.csv", epoch, angle_unit="gon") for epoch in EPOCHS]
    return {
        "adjust": result,
        "adjust_in_steps": trigpoint.adjust_in_steps(network()),
        "change_datum": trigpoint.change_datum(trigpoint.adjust(network(), control="free"), ["A", "C"]),
        "combined": trigpoint.combined(WELLS["INPUT"], S / "wells-combined.txt"),
        "compare_epochs": trigpoint.compare_epochs(*epochs),
        "condition": trigpoint.condition(S / "neitzel-levelling.csv"),
        "derive": trigpoint.derive(result, S / "quantities.csv", pairs="observed"),
        "design": trigpoint.design(network("plan.csv")),
        "external_reliability": trigpoint.external_reliability(result),
        "fitshape": trigpoint.fitshape(S / "tank.csv", "circle"),
        "helmert": trigpoint.helmert(S / "helmert-site.csv", S / "helmert-grid.csv"),
        "kalman": trigpoint.kalman(S / "monitoring.csv", model="velocity"),
        "misclosures": trigpoint.misclosures(network()),
        "parametric": trigpoint.parametric(WELLS["INPUT"], S / "wells-parametric.txt"),
        "propagate": trigpoint.propagate(S / "neitzel-task-4.csv", S / "neitzel-task-4.txt"),
        "rank_hypotheses": trigpoint.rank_hypotheses(result),
        "sequential": trigpoint.sequential(result, added),
        "series": trigpoint.series(S / "neitzel-series.csv"),
        "series_intervals": trigpoint.series_intervals(S / "neitzel-estimates.csv"),
        "station_adjustment": trigpoint.station_adjustment(S / "rounds.csv"),
    }


def later_results(folder):
    """Of the functions and methods that release 0.1.0 lacks. `folder` takes what they write."""
    result, job = trigpoint.adjust(network()), trigpoint.Job(S / "simulated-site.rw5")
    return {
        "Job.adjust": job.adjust(),
        "check_standard": trigpoint.check_standard(result, "alta", ["A", "B", "C"]),
        "closures": trigpoint.closures(result),
        "export_points": trigpoint.export_points(result, folder / "exported.csv"),
        "kalman_model": trigpoint.kalman_model(S / "simulated-prism.csv", S / "simulated-prism.txt"),
        "observation_covariance": trigpoint.observation_covariance(result),
    }
