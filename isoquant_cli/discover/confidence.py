"""The probability that a candidate's exact intron chain is expressed."""

from collections.abc import Sequence

import numpy as np

from isoquant_cli.arrays import Floats
from isoquant_cli.discover.candidates import Candidates
from isoquant_cli.discover.protocol import Protocol


def confidences(found: Sequence[Candidates], protocol: Protocol) -> Floats:
    odds = np.concatenate([one.features[:, one.feature_names.index("odds")] for one in found]).astype(np.float64)
    return 1 / (1 + np.exp(-1.2 * odds + 0.5))
