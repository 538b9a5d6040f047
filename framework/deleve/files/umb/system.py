"""What a UMB file says, as arrays."""

from collections.abc import Mapping, Sequence

import attrs

from deleve.arrays import Bools, Floats, Ints, Sparse


@attrs.frozen(kw_only=True, eq=False)
class TransitionSystem:
    """States and their choices. Those of state i are from `first_choice[i]` to the next one's.

    `chances` has a row for each choice. `exit_rates` is None in discrete time, and `is_markovian`
    is None except in a Markov automaton, whose other states are left at once. `action` is each
    choice's place in `action_names`. `rewards` has for each name an array by `states`, by
    `choices` or by `branches`, or several of these. `labels` has the states of each label.
    """

    first_choice: Ints
    chances: Sparse
    initial: Ints
    exit_rates: Floats | None
    is_markovian: Bools | None
    action: Ints
    action_names: Sequence[str]
    rewards: Mapping[str, Mapping[str, Floats]]
    labels: Mapping[str, Bools]
