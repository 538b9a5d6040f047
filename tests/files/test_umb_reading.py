"""UMB files, put together here from the format's specification, and written by its own library."""

import gzip
import io
import json
import lzma
import tarfile
from fractions import Fraction

import numpy as np
import pytest
import umbi

import deleve
from deleve import DeleveError
from deleve.files.umb import archive

DOUBLE, BOOL = {"type": "double", "size": 64}, {"type": "bool", "size": 1}


def whole(*values, kind="<u8"):
    return np.array(values, dtype=kind).tobytes()


def real(*values):
    return whole(*values, kind="<f8")


def rational(width, *values):
    parts = (part for value in values for part in Fraction(value).as_integer_ratio())
    return b"".join(part.to_bytes(width, "little", signed=True) for part in parts)


# A machine that is up (0) or down (1). When it is down, one mends it slowly or quickly.
SYSTEM = {
    "time": "discrete",
    "#players": 1,
    "#states": 2,
    "#initial-states": 1,
    "#choices": 3,
    "#choice-actions": 0,
    "#branches": 5,
    "#branch-actions": 0,
    "#observations": 0,
    "branch-probability-type": DOUBLE,
}
ANNOTATIONS = {
    "rewards": {
        "r0": {"alias": "money", "applies-to": ["states", "choices"], "type": DOUBLE},
        "tolls": {"applies-to": ["branches"], "type": DOUBLE},
    },
    "aps": {"down": {"applies-to": ["states"], "type": BOOL}},
}
ARRAYS = {
    "state-to-choices.bin": whole(0, 1, 3),
    "state-is-initial.bin": whole(0b01),
    "choice-to-branches.bin": whole(0, 2, 4, 5),
    "branch-to-target.bin": whole(0, 1, 0, 1, 0),
    "branch-to-probability.bin": real(0.75, 0.25, 0.5, 0.5, 1),
    "annotations/rewards/r0/states/values.bin": real(0, 6),
    "annotations/rewards/r0/choices/values.bin": real(0, 0, 2),
    "annotations/rewards/tolls/branches/values.bin": real(0, 12, 0, 0, 0),
    "annotations/aps/down/states/values.bin": whole(0b10),
}
RATES = {"time": "stochastic", "exit-rate-type": DOUBLE}
AUTOMATON = RATES | {"time": "urgent-stochastic"}


def tar(system=None, arrays=None, index=None, order=1):
    head = {"format-version": 1, "format-revision": 0, "annotations": ANNOTATIONS}
    system = {key: value for key, value in (SYSTEM | (system or {})).items() if value is not None}
    head |= {"transition-system": system, **(index or {})}
    members = {"index.json": json.dumps(head).encode()} | ARRAYS | (arrays or {})
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as file:
        for name, content in list(members.items())[::order]:
            if content is not None:
                member = tarfile.TarInfo(name)
                member.size = len(content)
                file.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def named(*names, values):
    strings = {
        "actions/choices/values.bin": whole(*values, kind="<u4"),
        "actions/choices/string-mapping.bin": whole(
            0, *np.cumsum([len(n.encode()) for n in names])
        ),
        "actions/choices/strings.bin": "".join(names).encode(),
    }
    return tar({"#choice-actions": len(names)}, strings)


@pytest.fixture
def solve(tmp_path):
    def solve(content, objective=None, **keys):
        (tmp_path / "m.umb").write_bytes(content)
        transitions = {"data": tmp_path / "m.umb", **(keys or {"cost": "money"})}
        spec = {"model": "markov", "parameters": {"transitions": transitions}}
        return deleve.solve(spec | ({"objective": objective} if objective else {}))

    return solve


@pytest.mark.parametrize(
    "content",
    [
        tar(),
        gzip.compress(tar()),
        lzma.compress(tar()),
        tar(order=-1),
        tar({"branch-probability-type": {"type": "double"}}),
        tar(arrays={"valuations/states/valuations.bin": b"ab"}, index={"format-revision": 7}),
        *(
            tar(
                {"branch-probability-type": {"type": "rational", "size": 16 * width}},
                {"branch-to-probability.bin": rational(width, "3/4", "1/4", "1/2", "1/2", 1)},
            )
            for width in (8, 24)
        ),
        tar(  # The same target may have several branches.
            {"#branches": 6},
            {
                "choice-to-branches.bin": whole(0, 2, 4, 6),
                "branch-to-target.bin": whole(0, 1, 0, 1, 0, 0),
                "branch-to-probability.bin": real(0.75, 0.25, 0.5, 0.5, 0.3, 0.7),
            },
        ),
    ],
    ids=range(9),
)
def test_every_packing_gives_the_same_model(solve, content):
    solution = solve(content)
    assert solution.average_cost == pytest.approx(8 / 5)
    assert solution.strategy["action"] == {"0": "0", "1": "1"}
    assert not solution.notes


def test_rewards_and_labels(solve):
    assert solve(tar(), reward="money").average_reward == pytest.approx(2)
    assert solve(tar(), cost="down").average_cost == pytest.approx(1 / 5)
    assert solve(tar(), cost="tolls").average_cost == pytest.approx(2 / 3 * 3)


def test_in_continuous_time_a_state_earns_by_the_hour_and_a_choice_once(solve):
    content = tar(RATES, {"state-to-exit-rate.bin": real(2, 10)})
    # A cycle has 4 steps up, and 1 or 2 down.
    assert solve(content).average_cost == pytest.approx(1.2 / 2.2)
    assert solve(content, reward="money").average_reward == pytest.approx(2.6 / 2.1)


def test_in_an_automaton_only_markovian_states_take_time(solve):
    arrays = {"state-to-exit-rate.bin": real(2, np.nan), "state-is-markovian.bin": whole(0b01)}
    assert solve(tar(AUTOMATON, arrays), reward="money").average_reward == pytest.approx(1)
    assert solve(tar(AUTOMATON, arrays), reward="down").average_reward == 0


def test_a_state_without_a_rate_or_a_choice_lasts_for_ever(solve):
    assert solve(tar(RATES, {"state-to-exit-rate.bin": real(2, 0)})).average_cost == 6
    dead_end = solve(tar(arrays={"state-to-choices.bin": whole(0, 3, 3)}), reward="down")
    assert dead_end.average_reward == 1
    assert "no choice" in dead_end.notes[0]


def test_the_initial_state_comes_first_and_keeps_its_number(solve):
    traps = {"branch-to-target.bin": whole(0, 0, 1, 1, 1), "state-is-initial.bin": whole(0b10)}
    solution = solve(tar(arrays=traps))
    assert solution.average_cost == 6
    assert list(solution.average_cost_by_state.items()) == [("1", 6), ("0", 0)]
    both = solve(tar({"#initial-states": 2}, traps | {"state-is-initial.bin": whole(0b11)}))
    assert "2 initial states" in both.notes[0]


@pytest.mark.parametrize(
    ("content", "actions"),
    [
        (named("run", "slow", "vite é", values=(0, 1, 2)), ["run", "vite é"]),
        (named("run", "mend", values=(0, 1, 1)), ["run", "mend#1"]),
        (named("", "mend", values=(0, 1, 0)), ["0", "1"]),
    ],
    ids=range(3),
)
def test_actions_have_names_that_tell_them_apart(solve, content, actions):
    assert list(solve(content).strategy["action"].values()) == actions


def test_a_label_may_be_the_goal(solve):
    assert solve(tar(), {"until": ["down"]}, cost="tolls").total_cost == pytest.approx(12)
    with pytest.raises(DeleveError, match=r'no label "dwon"\. Did you mean down'):
        solve(tar(), {"until": ["dwon"]})


def test_discounting_in_continuous_time(solve):
    content = tar(RATES, {"state-to-exit-rate.bin": real(2, 10)})
    # The machine fails at the rate 0.5, and is mended quickly at the rate 10.
    up, _ = np.linalg.solve([[0.1 + 0.5, -0.5], [-10, 0.1 + 10]], [0, 6 + 2 * 10])
    assert solve(content, {"discount_rate": 0.1}, reward="money").total_reward == pytest.approx(up)


def test_a_file_of_the_formats_own_library(solve, tmp_path):
    (tmp_path / "ours.umb").write_bytes(named("run", "slow", "quick", values=(0, 1, 2)))
    file = umbi.umb.read(tmp_path / "ours.umb")
    file.annotations["rewards"]["r0"]["choices"] = [0.0, 0.0, 5.0]
    umbi.umb.write(file, tmp_path / "theirs.umb")
    solution = solve((tmp_path / "theirs.umb").read_bytes())
    assert solution.average_cost == pytest.approx(2)
    assert solution.strategy["action"] == {"0": "run", "1": "slow"}


def flipped(content, place):
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (tar({"#players": 2}), "a game of 2 players"),
        (tar({"#observations": 3}), "partial observation"),
        (tar({"branch-probability-type": {"type": "double-interval"}}), "are intervals"),
        (tar({"branch-probability-type": None}), "without probabilities"),
        (tar(index={"format-version": 2}), "version 2"),
        (tar({"#states": 10**12}), "more than the limit of 5,000,000"),
        (tar({"#branches": 10**15}), "memory"),
        (tar({"#states": "2"}), "#states in index.json is missing or wrong"),
        (tar({"#initial-states": 2}), "state-is-initial.bin"),
        (tar(arrays={"index.json": None}), "no index.json"),
        (tar(arrays={"index.json": b"[" * 100_000}), "not JSON"),
        (tar(arrays={"state-to-choices.bin": None}), "state-to-choices.bin is missing"),
        (tar(arrays={"choice-to-branches.bin": whole(0, 4, 2, 5)}), "does not rise"),
        (tar(arrays={"branch-to-target.bin": whole(0, 1)}), "has 16 bytes, not 40"),
        (tar(arrays={"branch-to-target.bin": whole(0, 1, 0, 2, 0)}), "holds 2"),
        (tar(arrays={"branch-to-probability.bin": real(0.7, 0.25, 0.5, 0.5, 1)}), "up to 0.95"),
        (tar(arrays={"branch-to-probability.bin": real(np.nan, 0, 1, 0, 1)}), "no finite"),
        (tar(RATES, {"state-to-exit-rate.bin": real(2, -1)}), "state 1 has the exit rate -1"),
        (tar(AUTOMATON, {"state-is-markovian.bin": whole(0b11)}), "several choices"),
        (b"state,action\n", "not a UMB file"),
        (b"", "not a UMB file"),
        # Cut between two members, the rewards would be absent, which stands for zeros.
        (tar()[: tar().index(b"annotations/rewards/r0/states")], "breaks off"),
        (flipped(tar(), tar().index(b"annotations/rewards/r0/states")), "breaks off"),
        (flipped(gzip.compress(tar()), -6), "CRC"),
        (lzma.compress(tar())[:-30], "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_solved_is_refused_by_name(solve, content, message):
    with pytest.raises(DeleveError, match=rf"m\.umb: .*{message}"):
        solve(content)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cost": "mony"}, "Did you mean money"),
        ({"data": "absent.umb"}, "no file"),
        ({"costs": "money"}, "Did you mean cost"),
        ({"cost": "money", "reward": "down"}, "both cost and reward"),
        ({"cost": 1}, "a name in quotes"),
    ],
)
def test_wrong_keys(solve, keys, message):
    with pytest.raises(DeleveError, match=message):
        solve(tar(), **keys)


def places_in(entry):
    for key, value in entry.items():
        yield entry, key
        yield from places_in(value) if isinstance(value, dict) else ()


def test_any_value_in_the_index_is_read_or_refused_in_words(tmp_path):
    index = {"transition-system": SYSTEM | AUTOMATON, "annotations": ANNOTATIONS}
    index, refusals = json.loads(json.dumps(index)), []
    for entry, key in list(places_in(index)):
        kept = entry[key]
        for entry[key] in (None, True, -1, 0, 1.5, 2**32 - 1, 2**70, "rational", [[]], {}):
            (tmp_path / "m.umb").write_bytes(tar(index=index))
            try:
                deleve.ModelFile.read({"data": "m.umb", "cost": "money"}, folder=tmp_path)
            except DeleveError as error:
                refusals.append(str(error))
        entry[key] = kept
    assert len(refusals) > 150
    assert all(text.startswith("m.umb: ") for text in refusals)


def test_a_bare_path_lists_what_may_count(tmp_path):
    (tmp_path / "m.umb").write_bytes(tar())
    with pytest.raises(DeleveError, match=r"cost = NAME.*money, tolls, down"):
        deleve.check({"model": "markov", "parameters": {"transitions": tmp_path / "m.umb"}})


def test_sizes_are_refused_as_declared_before_anything_is_unpacked(solve):
    member = tarfile.TarInfo("padding.bin")
    member.size = archive.MAX_UNPACKED_BYTES
    with pytest.raises(DeleveError, match="the limit is 2,000 MB"):
        solve(gzip.compress(member.tobuf()))
    member.type = tarfile.GNUTYPE_LONGNAME
    with pytest.raises(DeleveError, match="headers pass the limit"):
        solve(gzip.compress(member.tobuf(tarfile.GNU_FORMAT)))
