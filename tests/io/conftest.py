from tests.cohort.conftest import clean, cohort  # noqa: F401
