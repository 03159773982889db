import pytest

from hdrcam_sim.model import ModelEngine
from hdrcam_sim.rtl import RtlEngine


@pytest.fixture(params=[ModelEngine, RtlEngine], ids=["model", "rtl"])
def engine(request):
    return request.param
