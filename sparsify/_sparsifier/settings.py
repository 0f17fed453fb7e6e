"""The tuned numbers that matter most to the main job.

They trade time for edges, and none can break the promise of epsilon. To see what each is worth,
`python -m benchmarks --only settings` passes it to the driver at half and at twice its value.
"""

from dataclasses import dataclass, field

from .descent.settings import DescentSettings
from .sampling.settings import SamplerSettings
from .scores.rounds import RoundSettings


@dataclass(frozen=True)
class Settings:
    rounds: RoundSettings = field(default_factory=RoundSettings)
    sampler: SamplerSettings = field(default_factory=SamplerSettings)
    descent: DescentSettings = field(default_factory=DescentSettings)
