"""What a visitor has typed, and the settings from which they can start."""

from dataclasses import dataclass

MOST_GROUPS = 6
MOST_CHARACTERS = 200
EVERYONE, NO_VACCINE, OTHER_PERIOD = "everyone", "none", "other"


@dataclass(frozen=True)
class Group:
    name: str
    susceptibles: str
    infectives: str = "0"
    vaccinated: str = "0"


@dataclass(frozen=True)
class Form:
    """Each attribute is the text of the field of that name."""

    groups: tuple[Group, ...]
    r0: str
    at_least: str
    mixing: str = "1"  # the rate per pair within a group, over that between groups
    period: str = "exponential(mean=1)"
    other_period: str = "lognormal(mean=5, sd=2)"
    mode: str = "leaky"
    efficacy: str = "0.7"
    counted: str = EVERYONE  # or a group's position


def group_field(attribute: str, position: int) -> str:
    return f"{attribute}_{position}"


SETTINGS = {
    "Household": Form((Group("household", "4", "1", "2"),), r0="1.2", at_least="2"),
    "Class": Form((Group("pupils", "29", "1", "20"),), r0="2", at_least="5"),
    "Care home": Form((Group("residents", "30", "0", "18"), Group("staff", "18", "2")), "2.5", "11", counted="0"),
    "Ship": Form((Group("passengers", "600", "2", "400"), Group("crew", "200", "0", "150")), r0="2", at_least="50"),
    "Your own": Form((Group("people", "100", "1"),), r0="1.5", at_least="10", mode=NO_VACCINE),
}
FIRST_SETTING = "Care home"
