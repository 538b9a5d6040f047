"""Seven models of the Quantitative Verification Benchmark Set, as UMB files, against Storm."""

import math
import statistics

from discrete import without_solving
from harness import Section, measure

BOTH, NO_DECISIONS = ("min", "max"), ("min",)
# The label or the reward of each, and what is asked of it.
MODELS = {
    "ftwc8": ("label", "x", BOTH),
    "dpm4": ("label", "x", BOTH),
    "erlang5000": ("label", "x", BOTH),
    "consensus4": ("label", "all_coins_equal_1", BOTH),
    "resource_gathering30": ("reward", "rew_gold", BOTH),
    "kanban3": ("reward", "throughput", NO_DECISIONS),
    "cluster64": ("label", "premium", NO_DECISIONS),
}
SETTINGS = ("quick", "sound", "policy iteration", "Gauss-Seidel")


def ours(path, name, aim):
    import deleve

    model = deleve.ModelFile.read({"data": path, "cost" if aim == "min" else "reward": name})

    def call():
        solution = deleve.solve({"model": "markov", "parameters": {"transitions": model}})
        assert solution.converged
        return abs(solution.average_cost)

    return call


def checks_and_names(path, name):
    import deleve

    return without_solving(deleve.ModelFile.read({"data": path, "cost": name}))


def storm(path, question, setting):
    import stormpy
    from stormpy import environments

    model, question = stormpy.build_model_from_umb(path), stormpy.parse_property(question)
    chosen = environments.sound() if setting == "sound" else stormpy.Environment()
    if setting == "policy iteration":
        chosen.solver().min_max().method = environments.MinMaxMethod.POLICY_ITERATION
    if setting == "Gauss-Seidel":
        chosen.solver().set_linear_equation_solver_type(environments.EquationSolverType.NATIVE)
        chosen.solver().native().method = environments.NativeLinearEquationSolverMethod.GAUSS_SEIDEL
    start = model.initial_states[0]
    return lambda: stormpy.model_checking(model, question, environment=chosen).get_value(start)


def storm_at_its_best(path, question, value):
    """The quickest setting that is right to 1e-6, with its timing."""
    right, limit = {}, 4.0
    for setting in SETTINGS:
        timing = measure(storm, path, question, setting, repeats=9, limit=limit)
        if not timing.failure and math.isclose(timing.answer, value, rel_tol=1e-6, abs_tol=1e-15):
            right[setting], limit = timing, min(limit, 0.1 + 1.5 * timing.seconds)
    return min(
        right.items(), key=lambda pair: pair[1].seconds, default=("none is right in time", None)
    )


def run(data):
    rows, ratios = [], []
    for model, (kind, name, aims) in MODELS.items():
        path = str(data / f"{model}.umb")
        fixed = measure(checks_and_names, path, name)
        for aim in aims:
            mine, wanted = measure(ours, path, name, aim, repeats=9), aim * (aims == BOTH)
            label, reward = f'LRA{wanted}=? ["{name}"]', f'R{{"{name}"}}{wanted}=? [LRA]'
            setting, theirs = storm_at_its_best(
                path, label if kind == "label" else reward, mine.answer
            )
            ratios += [theirs.seconds / mine.seconds] if theirs else []
            figures = [theirs, setting, f"{ratios[-1]:.2f} ×"] if theirs else ["", setting, ""]
            rows.append(
                [f"`{model}` {wanted}".strip(), f"{mine.answer:.7g}", mine, fixed, *figures]
            )
    return [
        Section(
            "The field's own models against Storm",
            "Long-run averages of models from the Quantitative Verification Benchmark Set (CC BY "
            "4.0), exported with Storm to the files `MODEL.umb` of the data folder. Both sides "
            "start from memory. Storm has the quickest of four settings that is right to 1e-6, and "
            "gives values only; a setting is ended after 4 s. Ours has validation, proved bounds "
            "and the strategy by name, as for the lines. Where we lose, no single step takes most "
            "of our time: it is spread over several exact evaluations and many short passes of "
            "NumPy, which Storm does in one compiled loop. The "
            f"geometric mean of the ratios is {statistics.geometric_mean(ratios):.2f} and the "
            f"least is {min(ratios):.2f}; the targets are 1 and 1/3.",
            ["model", "value", "deleve", "checks and names", "Storm", "its setting", "ratio"],
            rows,
        )
    ]
