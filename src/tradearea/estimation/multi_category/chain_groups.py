"""Named groups of chains, as a study gives them."""

from collections.abc import Mapping, Sequence

from tradearea.errors import InputError, suggestion


def find_groups(
    key: str, groups: Mapping[str, Sequence[str]], chains: Sequence[str]
) -> dict[str, tuple[int, ...]]:
    """Each group's positions in `chains`. `key` is the setting, for messages."""
    for group, members in groups.items():
        if group in chains or group == "(all)":
            raise InputError(
                f'{key} has a group called "{group}", a name that is already in use. Rename the group.'
            )
        for name in members:
            if name not in chains:
                raise InputError(
                    f'{key} names "{name}", which is not a chain that the estimation sample visits. '
                    f"{suggestion(name, chains)}"
                )
    return {group: tuple(sorted(set(map(chains.index, members)))) for group, members in groups.items()}
