from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("monitoring", "0003_mailed_to")]

    operations = [
        migrations.AddField(
            model_name="monitor",
            name="receivers",
            field=models.JSONField(default=list, help_text="The fields of each one's `receivers.Status`."),
        ),
        migrations.AddField(
            model_name="monitor",
            name="delivered_at",
            field=models.DateTimeField(null=True, help_text="When the run last met new samples of any receiver."),
        ),
    ]
