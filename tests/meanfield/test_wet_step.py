"""The moth under the seasons, which the thesis's figure 4-13 takes to last."""

import meanfield as mf


def test_one_wet_step_ends_the_moth():
    seasonal = mf.model("frailejon", "seasons")
    course = dict(zip(seasonal.states, mf.trajectory(seasonal, None, range(401)).states.T, strict=True))
    # The second step is the wet one.
    assert course["larvae"][1] > 1
    assert not course["larvae"][2:].any()
    assert course["adults"][-1] > 100
    assert mf.trajectory(mf.model("frailejon"), None, [400]).states[0, -1] > 1
