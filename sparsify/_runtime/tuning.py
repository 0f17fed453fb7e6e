"""The tuned constants of the compiled loops and of the thread pool, which hold none themselves."""

from typing import NamedTuple

# Grain sizes, in edges. Tuned: `python -m benchmarks --only performance`.
# All but the first decide how sums are split, and so the last bits of a result.
WORTH_A_THREAD = 20_000  # What a kernel call must visit to outlast the waking of a thread.
CHUNK = 125_000
MOST_CHUNKS = 8  # If each needs scratch space.
BLOCK = 2**16  # Numbers of a panel, or entries of a sparse matrix, that make a task.
MOST_BLOCKS = 64

# Tuned: `python -m benchmarks --only solver`. It affects the time of approximate Cholesky.
SPARE_SLOTS = 4  # In each node's list of neighbours, beyond half its length.


class HostCosts(NamedTuple):
    """How a node picks the cluster to join. Tuned: `python -m benchmarks --only small`."""

    detour: float = 2.0  # No edge this much longer than the shortest is taken, so no weak cut.
    new_host: float = 1.2  # Stars are shallower than pairs of pairs.
    most_load: float = 100.0  # Over the capacity.
    load_power: int = 4
    cost_power: int = 10  # Leaves a slight preference for the heaviest edges.
