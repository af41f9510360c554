from typing import Any

import django.db.models.deletion
from django.db import migrations, models


def name_projects(apps: Any, schema_editor: Any) -> None:
    shares, versions = (apps.get_model("reports", name).objects for name in ("Share", "Version"))
    shares.update(project=models.Subquery(versions.filter(pk=models.OuterRef("version")).values("report__project")))
    # PostgreSQL alters no table that has checks pending.
    schema_editor.connection.check_constraints(table_names=["reports_share"])


def link(to: str, **options: Any) -> Any:
    return models.ForeignKey(on_delete=django.db.models.deletion.CASCADE, related_name="shares", to=to, **options)


class Migration(migrations.Migration):
    dependencies = [("projects", "0002_list_items_and_time_zone"), ("reports", "0002_layout")]

    operations = [
        migrations.AddField("share", "project", link("projects.project", null=True)),
        migrations.RunPython(name_projects, migrations.RunPython.noop),
        migrations.AlterField("share", "project", link("projects.project")),
        migrations.AlterField("share", "version", link("reports.version", null=True)),
    ]
