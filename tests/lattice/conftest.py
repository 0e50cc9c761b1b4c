from tests.formats.conftest import execution

__all__ = ["execution"]
