from trajcore_example import Chebyshev, Clarabel, LearntWind, Weakened, Wind

from trajcore.testing import conformance

test_plugins = conformance(
    Chebyshev(size=7),
    Wind(speed=-6),
    LearntWind(measured="power", speed=-6),
    Clarabel(),
    Weakened(share=0.3),
    domain={"y": (-300, 300), "d(x)": (5, 20)},
)
