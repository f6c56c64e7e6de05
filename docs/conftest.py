from templateperiodogram.conftest import _scratch_folder  # noqa: F401
