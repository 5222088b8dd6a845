"""The two papers' calibrations, episodes and published estimates.

CKM is Chari, Kehoe and McGrattan (2007), Econometrica 75(3); their estimate is as in Johannes
Pfeifer's replication. BCKM is Brinca, Chari, Kehoe and McGrattan (2016), NBER Working Paper 22663;
their estimate is the one stored with their programs.
"""

from dataclasses import dataclass
from types import MappingProxyType
from typing import Literal

from .calibration import Calibration
from .process import WedgeProcess


@dataclass(frozen=True)
class Preset:
    """`calibration` is quarterly. `trend` says where gn and gz come from, unless the data are
    already detrended. `sample` applies to the bundled US data."""

    calibration: Calibration
    trend: Literal["calibrated", "through base", "least squares"]
    sample: str
    window: str
    counterfactual: str
    published: WedgeProcess | None = None
    trough: str | None = None


_CKM = Calibration(
    alpha=0.35,
    beta=0.9722**0.25,
    delta=1.0 - (1.0 - 0.0464) ** 0.25,
    psi=2.24,
    sigma=1.0,
    gn=1.015**0.25 - 1.0,
    gz=1.016**0.25 - 1.0,
    a=0.0,
)
_BCKM = Calibration(
    alpha=1.0 / 3.0,
    beta=0.975**0.25,
    delta=1.0 - 0.95**0.25,
    psi=2.5,
    sigma=1.000001,
    gn=0.002451103199625715,
    gz=0.004725592524033814,
    a=12.88,
)
_CKM_THETA = WedgeProcess(
    sbar=[-0.02392130483182, 0.32793968650403, 0.48344057752536, -1.5344233379516],
    P=[
        [0.97998737588446, -0.01378479653021, -0.01172679028012, 0.01923840639928],
        [-0.03298062237437, 0.95638310701915, -0.04508411234601, 0.05690492926449],
        [-0.07024526786903, -0.04600503838943, 0.89618870904417, 0.1040754654679],
        [0.00481049463613, -0.00810596308553, 0.04883996944559, 0.97107670610686],
    ],
    Q=[
        [0.01161970401808, 0.0, 0.0, 0.0],
        [0.00141164823025, 0.00644004245925, 0.0, 0.0],
        [-0.01049727181035, 0.00103165759873, 0.01584164042916, 0.0],
        [-0.00057540165855, 0.00611247597734, 0.01417545102724, 0.00458359733815],
    ],
)
_BCKM_THETA = WedgeProcess(
    sbar=[0.133604565928302, 0.3691443212008198, -0.04600825807481125, -1.9355153769640565],
    P=[
        [0.9886919657992297, -0.0011748999838511855, -0.004491763683742292, 0.006325913244593493],
        [0.030687511743457845, 1.0010569203839184, 0.044898586862114245, 0.0016589666985394379],
        [-0.008858108542851932, -0.027526367619165645, 0.96750610411077, 0.001567228144070657],
        [-0.04071576529880222, 0.017493214655564096, -0.0425751108887591, 0.994461228749799],
    ],
    Q=[
        [0.0076866244443326796, 0.0, 0.0, 0.0],
        [0.0023797100611291024, 0.004254740328337171, 0.0, 0.0],
        [-0.004114708538159104, 0.0022947816201431366, 0.008846920285775474, 0.0],
        [0.0003326676287326648, 0.015300458964644503, 0.012140691735846462, 0.013937753014474976],
    ],
)

DEFAULT = Preset(_BCKM, "least squares", "1959Q1:2019Q4", "2008Q1:2011Q3", "nonlinear")
PRESETS = MappingProxyType(
    {
        "ckm2007": Preset(
            _CKM, "calibrated", "1959Q1:2004Q3", "1979Q1:1985Q4", "authors", _CKM_THETA
        ),
        "bckm2016": Preset(
            _BCKM,
            "through base",
            "1980Q1:2014Q4",
            "2008Q1:2011Q3",
            "authors",
            _BCKM_THETA,
            "2009Q3",
        ),
    }
)
