"""What has been released keeps working."""

from django.core.management import call_command

from tests import surface


def test_no_name_flag_route_or_field_has_gone():
    released = surface.released()
    assert {
        "python run keyword method",
        "command serve --demo",
        "api GET /api/v1/runs/{run_id} gives state",
    } <= released
    assert sorted(released - surface.current()) == []


def test_every_change_of_a_model_has_its_migration(db):
    call_command("makemigrations", "--check", "--dry-run")
