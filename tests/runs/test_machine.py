"""A container's limits are found under both versions of control groups."""

import pytest

from deleve import machine

V1 = "4:memory:/jobs/one\n3:cpu,cpuacct:/jobs/one\n0::/\n"
V2 = "0::/jobs/one\n"
UNLIMITED = "9223372036854771712"


@pytest.mark.parametrize(
    ("memberships", "files"),
    [
        (V2, {"memory.max": "5000000", "cpu.max": "50000 100000"}),
        (V2, {"jobs/one/memory.max": "max", "jobs/memory.max": "5000000", "jobs/cpu.max": "1 1"}),
        (
            V1,
            {
                "memory/jobs/one/memory.limit_in_bytes": "5000000",
                "memory/memory.limit_in_bytes": UNLIMITED,
                "cpu/jobs/cpu.cfs_quota_us": "-1",
                "cpu/jobs/cpu.cfs_period_us": "100000",
                "cpu/cpu.cfs_quota_us": "100000",
                "cpu/cpu.cfs_period_us": "100000",
            },
        ),
    ],
)
def test_the_least_limit_on_the_way_up_counts(memberships, files, tmp_path, monkeypatch):
    for name, text in {**files, "memberships": memberships}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "MEMBERSHIPS", tmp_path / "memberships")
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(8), raising=False)
    assert (machine.memory.__wrapped__(), machine.cores()) == (5_000_000, 1)
