import pytest

from netsteer.runtime.machine import cgroup_limits

V1, V2 = "sys/fs/cgroup/memory/{}memory.limit_in_bytes", "sys/fs/cgroup/{}memory.max"


@pytest.mark.parametrize(
    "tree",
    [
        {
            "proc/self/cgroup": "0::/slurm/job/step",
            V2.format("slurm/job/step/"): "max",
            V2.format("slurm/job/"): 7,
        },
        {
            "proc/self/cgroup": "5:cpu:/other\n4:memory:/slurm/job/step",
            V1.format(""): 2**63,
            V1.format("other/"): 1,
            V1.format("slurm/job/"): 7,
        },
        {
            "proc/self/cgroup": "4:cpu,memory:/docker/abc/job",
            "proc/self/mountinfo": "1 0 0:1 /docker/abc /groups rw shared:1 - cgroup cgroup rw,cpu,memory",
            "groups/job/memory.limit_in_bytes": 7,
        },
        {V2.format(""): 7},
    ],
)
def test_the_limit_of_a_group_above_ours_counts(tree, tmp_path):
    for name, content in tree.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert min(cgroup_limits(tmp_path)) == 7
