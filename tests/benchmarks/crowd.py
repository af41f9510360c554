"""Two hundred users and fifty viewers, on PostgreSQL and Redis."""

from tests.benchmarks.load import under_load
from tests.benchmarks.page import Section
from tests.webapp.server import chosen_services

USERS, VIEWERS = 200, 50
UNSET = "Not measured: it needs `HYPOBEAM_TEST_DATABASE_URL` and `HYPOBEAM_TEST_REDIS_URL`."


def measure():
    with chosen_services() as variables:
        if len(variables) < 2:
            return Section("A crowd", UNSET, [])
        return under_load("A crowd", USERS, VIEWERS, variables | {"HYPOBEAM_MAX_VIEWERS": str(VIEWERS)})
