"""The models, by the names that files and the command line use."""

from collections.abc import Callable
from typing import Any

from exactsize._limits.branching.process import Branching
from exactsize._models.collective import collective
from exactsize._models.community import community
from exactsize._models.enko import enko
from exactsize._models.greenwood import greenwood
from exactsize._models.network import network
from exactsize._models.reed_frost import reed_frost
from exactsize._models.sampling import sampling
from exactsize._models.simple_epidemic import simple_epidemic
from exactsize._models.sir import sir
from exactsize._models.sirs import sirs

CONSTRUCTORS: dict[str, Callable[..., Any]] = {
    "reed-frost": reed_frost,
    "sir": sir,
    "sirs": sirs,
    "sampling": sampling,
    "collective": collective,
    "greenwood": greenwood,
    "enko": enko,
    "simple-epidemic": simple_epidemic,
    "community": community,
    "network": network,
    "branching": Branching,
}
