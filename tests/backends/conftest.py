import pytest

from cegh_dsl._backends import backend_names, load_backend


@pytest.fixture(scope="session", params=backend_names())
def backend(request):
    """Every installed backend, a third party's too."""
    return load_backend(request.param)
